// Draws each chart that `interactive.py` packed into the page. Times are in ms.
"use strict";

const ROW_HEIGHT = 112, ROW_GAP = 42, MARGIN = { l: 70, r: 16, t: 26, b: 48 };
const RATIO_FLOOR = 0.05, MOST_MARKS = 60;
const ROLES = {
  main: { line: { width: 1.3 }, opacity: 0.9 },
  second: { line: { width: 1.6, dash: "dot" }, opacity: 1 },
  truth: { line: { width: 6 }, opacity: 0.22 },
  limit: { line: { width: 1, dash: "dash" }, opacity: 0.6 },
};
const MARKS = {
  event: { color: "#8c959f", dash: "solid", width: 1 },
  alarm: { color: "#000000", dash: "dot", width: 1.3 },
  trip: { color: "#000000", dash: "dashdot", width: 1.3 },
};

async function unpack(element) {
  const text = atob(element.textContent), bytes = new Uint8Array(text.length);
  for (let k = 0; k < text.length; k++) bytes[k] = text.charCodeAt(k);
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate")));
}

// plotly.js reads some markup in its labels.
function asText(text) {
  return text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
}

// For each column, its pieces from the coarsest to the finest.
async function readPieces(sheets, elements) {
  const pieces = new Map();
  for (const [k, sheet] of sheets.entries()) {
    const buffer = await (await unpack(elements[k])).arrayBuffer();
    const time = new Float64Array(buffer, 0, sheet.length);
    sheet.columns.forEach((column, c) => {
      const values = new Float32Array(buffer, sheet.length * (8 + 4 * c), sheet.length);
      pieces.set(column, [...(pieces.get(column) ?? []), { time, values, width: sheet.width }]);
    });
  }
  for (const own of pieces.values()) own.sort((a, b) => b.width - a.width);
  return pieces;
}

// One curve, in which each piece takes the place of the coarser ones for its time.
function spliced(pieces) {
  let x = [], y = [];
  for (const { time, values } of pieces) {
    const before = x.filter((t) => t < time[0]).length, after = x.filter((t) => t <= time.at(-1)).length;
    x = [...x.slice(0, before), ...time, ...x.slice(after)];
    y = [...y.slice(0, before), ...values, ...y.slice(after)];
  }
  return { x, y };
}

class Chart {
  constructor(root, description, pieces) {
    Object.assign(this, description, { root, pieces, curves: new Map(), colourOf: new Map() });
    this.plot = root.querySelector(".plot");
    this.range = this.span;
    this.shown.forEach((owner) => this.show(owner));
  }

  async start() {
    const [marks, owners] = [".marks", ".owners"].map((name) => this.root.querySelector(name));
    this.marks.forEach((mark, k) => marks.add(new Option(mark.text, k)));
    this.owners.forEach((owner, k) => owners.add(new Option(owner, k)));
    marks.hidden = !this.marks.length;
    marks.onchange = () => this.lookAt(this.marks[marks.value]);
    owners.onchange = () => {
      this.show(this.owners[owners.value]);
      owners.value = "";
      this.draw();
    };
    this.root.querySelector(".whole").onclick = () => this.zoomOut();
    this.root.querySelector(".save").onclick = () => this.save();
    for (const part of document.querySelectorAll("svg [data-owner]")) {
      part.onclick = () => {
        this.showOnly([part.dataset.owner]);
        this.root.scrollIntoView();
      };
    }
    await this.draw();
    this.plot.on("plotly_relayout", (change) => this.follow(change));
    this.plot.on("plotly_doubleclick", () => this.zoomOut());
  }

  // An owner keeps its colour while it is shown. A new one takes the colour of its kind that is least used.
  show(owner) {
    if (this.colourOf.has(owner) || !this.owners.includes(owner)) return;
    const colours = this.colours[owner.startsWith("line ") ? "line" : "node"], taken = [...this.colourOf.values()];
    const uses = colours.map((colour) => taken.filter((other) => other === colour).length);
    this.colourOf.set(owner, colours[uses.indexOf(Math.min(...uses))]);
  }

  showOnly(owners) {
    if (!owners.some((owner) => this.owners.includes(owner))) return;
    this.colourOf = new Map(owners.length > 1 ? [] : [...this.colourOf].filter(([owner]) => owner === owners[0]));
    owners.forEach((owner) => this.show(owner));
    this.draw();
  }

  // What is in view, with a legend in place of the page's buttons.
  save() {
    const named = new Set(), isFirst = (trace) => !named.has(trace.legendgroup) && Boolean(named.add(trace.legendgroup));
    const data = this.plot.data.map((trace) => ({ ...trace, name: trace.legendgroup.replaceAll("$", "&#36;"), showlegend: isFirst(trace) }));
    const layout = { ...this.plot.layout, showlegend: true };
    return Plotly.downloadImage({ data, layout }, { format: "svg", filename: "curves", width: 1100, height: layout.height });
  }

  lookAt(mark) {
    const isHidden = (owner) => this.owners.includes(owner) && !this.colourOf.has(owner);
    if (mark.owners.some(isHidden)) this.colourOf.clear();
    mark.owners.forEach((owner) => this.show(owner));
    this.range = mark.span;
    this.draw();
  }

  zoomOut() {
    this.range = this.span;
    this.root.querySelector(".marks").value = "";
    this.draw();
  }

  // After a zoom or a pan, each row's axis is fitted to what is in view.
  follow(change) {
    if (!Object.keys(change).some((key) => /^xaxis\d*\.range/.test(key))) return;
    this.range = [...this.plot.layout.xaxis.range];
    this.draw();
  }

  points(column) {
    if (!this.curves.has(column)) this.curves.set(column, spliced(this.pieces.get(column)));
    return this.curves.get(column);
  }

  draw() {
    const isShown = (curve) => this.pieces.has(curve.column) && (!curve.owner || this.colourOf.has(curve.owner));
    const rows = this.rows.map((row) => ({ ...row, curves: row.curves.filter(isShown) })).filter((row) => row.curves.length);
    const height = Math.max(rows.length, 1) * (ROW_HEIGHT + ROW_GAP) - ROW_GAP;
    const layout = {
      height: height + MARGIN.t + MARGIN.b, margin: MARGIN, font: { family: "system-ui, sans-serif", size: 12 },
      hovermode: "x unified", hoverlabel: { namelength: -1 }, dragmode: this.plot.layout?.dragmode ?? "zoom",
      showlegend: false, shapes: this.markShapes(), annotations: [],
    };
    const traces = rows.flatMap((row, k) => this.addRow(layout, row, k, height, k === rows.length - 1));
    this.plot.style.height = `${layout.height}px`;
    this.drawLegend();
    this.tellResolution(rows);
    const modeBarButtons = [["zoom2d", "pan2d", "zoomIn2d", "zoomOut2d"]];
    const config = { responsive: true, displaylogo: false, doubleClick: false, showTips: false, modeBarButtons };
    return Plotly.react(this.plot, traces, layout, config);
  }

  // Put a row's axes and title into `layout`, and give its traces.
  addRow(layout, row, k, height, isLast) {
    const id = k ? k + 1 : "", top = 1 - (k * (ROW_HEIGHT + ROW_GAP)) / height;
    const axis = { gridcolor: "#e4e8ec", zeroline: false, showline: true, linecolor: "#8c959f", exponentformat: "none" };
    const traces = row.curves.map((curve, c) => ({ ...this.trace(curve, c), xaxis: `x${id}`, yaxis: `y${id}` }));
    layout[`xaxis${id}`] = {
      ...axis, anchor: `y${id}`, range: [...this.range], hoverformat: ".4~f", ...(k && { matches: "x" }),
      ...(isLast && { title: { text: this.time_label } }),
    };
    const domain = [Math.max(top - ROW_HEIGHT / height, 0), top];
    layout[`yaxis${id}`] = { ...axis, anchor: `x${id}`, domain, fixedrange: true, nticks: 5, ...this.scale(row, traces) };
    const text = `<b>${asText(row.label)}</b>`;
    layout.annotations.push({ text, xref: "paper", yref: "paper", x: 0, y: top, yanchor: "bottom", showarrow: false });
    if (row.scale === "ratio") {
      const line = { color: "#57606a", ...ROLES.limit.line };
      layout.shapes.push({ type: "line", xref: "paper", yref: `y${id}`, x0: 0, x1: 1, y0: 1, y1: 1, line });
    }
    return traces;
  }

  trace(curve, place) {
    const { line, opacity } = ROLES[curve.role];
    const color = this.colourOf.get(curve.owner) ?? this.colours.other[place % this.colours.other.length];
    const name = asText([curve.owner, curve.label].filter(Boolean).join(", "));
    const style = { mode: "lines", line: { ...line, color }, opacity, yhoverformat: ".6~g" };
    const { x, y } = this.points(curve.column);
    return { type: "scatter", name, legendgroup: asText(curve.owner ?? curve.label), x, y: y.map((value) => curve.sign * value), ...style };
  }

  scale(row, traces) {
    if (row.scale === "status") return { range: [-0.2, 2.2], tickvals: [0, 1, 2] };
    let low = Infinity, high = -Infinity;
    for (const { x, y } of traces) {
      for (let k = 0; k < x.length; k++) {
        const inView = (x[k + 1] ?? x[k]) >= this.range[0] && (x[k - 1] ?? x[k]) <= this.range[1];
        if (inView && y[k] < low) low = y[k];
        if (inView && y[k] > high) high = y[k];
      }
    }
    if (low > high) low = high = 0;
    if (row.scale === "ratio") {
      const top = Math.log10(Math.max(1.5 * high, 5));
      return { type: "log", dtick: Math.ceil(top / 3), range: [Math.log10(RATIO_FLOOR), top] };
    }
    const half = 0.55 * (Math.max(high - low, row.least_span, 1e-5 * Math.abs(high)) || 1);
    return { range: [(low + high) / 2 - half, (low + high) / 2 + half] };
  }

  markShapes() {
    const inView = (mark) => mark.kind in MARKS && mark.time >= this.range[0] && mark.time <= this.range[1];
    return this.marks.filter(inView).slice(0, MOST_MARKS).map((mark) => (
      { type: "line", layer: "below", xref: "x", yref: "paper", x0: mark.time, x1: mark.time, y0: 0, y1: 1, line: MARKS[mark.kind] }
    ));
  }

  drawLegend() {
    const buttons = [...this.colourOf].map(([owner, colour]) => {
      const [pair, name, cross] = ["span", "button", "button"].map((tag) => document.createElement(tag));
      const isAlone = this.colourOf.size === 1;
      Object.assign(name, { textContent: owner, title: isAlone ? "Show the others again" : "Show this alone" });
      Object.assign(cross, { textContent: "×", title: "Hide" });
      name.onclick = () => this.showOnly(isAlone ? this.shown : [owner]);
      cross.onclick = () => {
        this.colourOf.delete(owner);
        this.draw();
      };
      pair.style.borderLeftColor = colour;
      pair.append(name, cross);
      return pair;
    });
    this.root.querySelector(".shown").replaceChildren(...buttons);
  }

  tellResolution(rows) {
    const [start, end] = [Math.max(this.range[0], this.span[0]), Math.min(this.range[1], this.span[1])];
    const covers = (piece) => piece.width === 1 && piece.time[0] <= start + 1e-6 && piece.time.at(-1) >= end - 1e-6;
    const curves = rows.flatMap((row) => row.curves);
    const thinned = curves.filter((curve) => !this.pieces.get(curve.column).some(covers));
    const owners = [...new Set(thinned.map((curve) => curve.owner ?? curve.label))].join(", ");
    const some = thinned.length < curves.length ? `Every sample is shown, but for ${owners}.` : "Thinned, with every peak kept.";
    this.root.querySelector(".resolution").textContent = thinned.length ? some : "Every sample is shown.";
  }
}

async function main() {
  const library = document.createElement("script");
  library.textContent = await (await unpack(document.getElementById("plotly"))).text();
  document.head.append(library);
  for (const root of document.querySelectorAll(".chart")) {
    const description = await (await unpack(root.querySelector(".description"))).json();
    const pieces = await readPieces(description.sheets, root.querySelectorAll(".sheet"));
    root.hidden = false;
    await new Chart(root, description, pieces).start();
    root.classList.add("drawn");
  }
  for (const standIn of document.querySelectorAll(".stand-in")) standIn.hidden = true;
}

main();
