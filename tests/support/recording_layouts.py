"""One table, written as each instrument and program saves it."""

import functools
import struct
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from cosim.recordings import ReadOptions, open_recording
from cosim.scenario import load_scenario
from diag.block import Samples

DATA = Path(__file__).parents[1] / "data" / "recordings"
GRID_FILE = DATA / "grid.toml"
NAMES = [f"{quantity}_{unit}" for unit in "123" for quantity in ("V", "It", "v")]
UNITS = ["V", "A", "Vs"] * 3
CHANNELS = [f"CH{k}" for k in range(1, 10)]


@functools.cache
def grid():
    return load_scenario(GRID_FILE).grid


@dataclass(frozen=True)
class Data:
    """`values` has one row for each of NAMES."""

    time: np.ndarray
    values: np.ndarray

    def __getitem__(self, rows):
        return Data(self.time[rows], self.values[:, rows])

    def signal(self, name):
        return self.values[NAMES.index(name)]

    def changed(self, **signals):
        return Data(self.time, np.array([signals.get(name, self.signal(name)) for name in NAMES]))

    def samples(self):
        return Samples(self.time, self.values[0::3], self.values[1::3], self.values[2::3])

    def lines(self, separator=",", number=repr, time=None, end=""):
        rows = zip(self.time.tolist(), self.values.T.tolist(), strict=True)
        return [separator.join([(time or number)(t), *map(number, row)]) + end for t, row in rows]


@functools.cache
def shared(name="fault-plain"):
    table = np.loadtxt(DATA / f"{name}.csv", delimiter=",", skiprows=1).T
    return Data(table[0], table[1:])


def read(path, channels=None, on=None, **options):
    """The samples of a file as Data, and the closed recording."""
    with open_recording(path, on or grid(), channels, ReadOptions(**options)) as recording:
        chunks = list(recording.chunks())
    values = np.hstack([np.stack([c.V, c.It, c.v], axis=1).reshape(-1, len(c)) for c in chunks])
    return Data(np.concatenate([chunk.time for chunk in chunks]), values), recording


def mapped(columns):
    return dict(zip(NAMES, columns, strict=True))


def save(path, lines, encoding="utf-8", newline="\n"):
    path.write_bytes((newline.join(lines) + newline).encode(encoding))
    return path


# Each writer takes a folder and Data, and returns the file and the map that reads it.


def plain(folder, data, **formats):
    return save(folder / "plain.csv", [",".join(["time", *NAMES]), *data.lines(**formats)]), {}


def tektronix(folder, data):
    settings = [("Waveform Type", "ANALOG"), ("Horizontal Units", "s"), ("Sample Interval", "1e-05")]
    settings += [("Record Length", len(data.time)), ("Vertical Units", "V"), ("Vertical Scale", "0.5"), ("Label", "")]
    head = ["Model,MDO3014", "Firmware Version,1.20", "", *(f"{key}{f',{value}' * 9}" for key, value in settings)]
    lines = [*head, ",,", ",".join(["TIME", *CHANNELS]), *data.lines(number="{:.9e}".format)]
    return save(folder / "tek0000.csv", lines, newline="\r\n"), mapped(CHANNELS)


def tektronix_tds(folder, data):
    """No header: the settings stand in the first three columns, beside the data."""
    beside = [f"Record Length,{len(data.time):e},", "Sample Interval,1e-05,", "Trigger Point,1.25e+03,", ",,"]
    beside += ["Source,CH1,", "Vertical Units,V,", *[",,"] * len(data.time)]
    lines = [f"{left},{row}" for left, row in zip(beside, data.lines(number="{:17.10f}".format, end=","), strict=False)]
    return save(folder / "F0000CH1.CSV", lines), mapped(f"#{k}" for k in range(5, 14))


def rigol(folder, data):
    step = (data.time[-1] - data.time[0]) / (len(data.time) - 1)
    head = [f"X,{','.join(CHANNELS)},Start,Increment,", f"Sequence{',Volt' * 9},{data.time[0] - 22 * step:e},{step:e}"]
    counted = replace(data, time=22 + np.arange(len(data.time)))
    return save(folder / "NewFile1.csv", [*head, *counted.lines(end=",")]), mapped(CHANNELS)


def rigol_without_index(folder, data):
    head = f"{','.join(f'{name}V' for name in CHANNELS)},t0 ={data.time[0]:e}s, tInc = {data.time[1] - data.time[0]:e},"
    lines = [line.partition(",")[2] for line in data.lines(end=",,")]
    return save(folder / "RigolDS0.csv", [head, *lines]), mapped(f"{name}V" for name in CHANNELS)


def keysight(folder, data):
    def engineering(x):
        power = 3 * int(np.floor(np.log10(abs(x)) / 3)) if x else 0
        return f"{x / 10.0**power:+.8f}E{power:+03d}"

    head = [f"x-axis,{','.join('123456789')}", f"second{',Volt' * 9}"]
    return save(folder / "scope_0.csv", [*head, *data.lines(number=engineering)], newline="\r\n"), mapped(CHANNELS)


def siglent(folder, data):
    head = [f"Record Length,Analog:{len(data.time)}", "Sample Interval,CH1:0.000010000", "Vertical Units,CH1:V,CH2:V"]
    head += ["Vertical Scale,CH1:2.00", "Vertical Offset,CH1:0.00000", "Horizontal Units,us", "Horizontal Scale,500.0"]
    head += ["Model Number,SDS1104X-E", "Software Version,6.1.37", f"Source,{','.join(CHANNELS)}"]
    return save(folder / "SDS00001.csv", [*head, f"Second{',Volt' * 9}", *data.lines()]), mapped(CHANNELS)


def picoscope(folder, data):
    names = [f"Channel {letter}" for letter in "ABCDEFGHI"]
    milli = Data(data.time * 1e6, data.values * 1e3).lines(";", lambda x: f"{x:.8f}".replace(".", ","))
    return save(folder / "pico.csv", [";".join(["Time", *names]), "(µs)" + ";(mV)" * 9, "", *milli]), mapped(names)


def openmodelica(folder, data):
    doubled = data[np.sort(np.r_[0, np.arange(len(data.time)), [len(data.time) // 2] * 2, len(data.time) - 1])]
    return save(folder / "Grid_res.csv", [",".join(f'"{name}"' for name in ("time", *NAMES)), *doubled.lines()]), {}


def plecs(folder, data):
    names = [
        f"{part}{k}:{name}" for k in "123" for part, name in zip("CLI", ("V", "Inductor current", "Out"), strict=True)
    ]
    rows = np.sort(np.r_[np.arange(len(data.time)), 3, 7])
    edges = Data(data.time[rows] - 1e-14 * (np.diff(rows, append=-1) == 0), data.values[:, rows])
    lines = [",".join(f'"{name}"' for name in ("Time / s", *names)), *edges.lines()]
    return save(folder / "plecs.csv", lines), mapped(names)


def ltspice_lines(data):
    return data.lines("\t", lambda x: f"{x:.15e}"[:-2] + "0" + f"{x:.15e}"[-2:])


def ltspice(folder, data):
    names = [name for k in "123" for name in (f"V(n00{k})", f"I(L{k})", f"V(µ{k})")]
    lines = ["\t".join(["time", *names]), "Step Information: C=2µ  (Run: 1/1)", *ltspice_lines(data)]
    return save(folder / "grid.txt", lines, "latin-1", "\r\n"), mapped(names)


def ngspice(folder, data):
    """`wrdata` repeats the time before each vector, and names nothing."""
    rows = zip(data.time, data.values.T, strict=True)
    lines = ["".join(f" {t: .8e} {value: .8e} " for value in row) for t, row in rows]
    return save(folder / "out.data", lines), mapped(f"#{k}" for k in range(2, 19, 2))


def numpy_savetxt(folder, data):
    np.savetxt(folder / "saved.txt", np.vstack([data.time, data.values]).T, header=" ".join(["t", *NAMES]))
    return folder / "saved.txt", {}


def workbook(folder, data, as_text=False):
    import openpyxl

    book = openpyxl.Workbook()
    book.active.append(["Bench notes", "probe", 10])
    sheet = book.create_sheet("Run 7")
    names = [f"{name} [{unit}]" for name, unit in zip(NAMES, UNITS, strict=True)]
    for row in (["Bench run 7"], [], [None, "Time (ms)", *names]):
        sheet.append(row)
    for row in np.vstack([data.time * 1e3, data.values]).T.tolist():
        sheet.append([None, *(f"{x:.6f}".replace(".", ",") if as_text else x for x in row)])
    book.save(folder / "bench.xlsx")
    return folder / "bench.xlsx", {}


def save_mat(path, variables, version="5"):
    """Version 7.3 is HDF5 behind a header of 512 bytes, with every array transposed."""
    if version != "7.3":
        from scipy.io import savemat

        savemat(path, variables, format=version, do_compression=True, oned_as="column")
        return path
    import h5py

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            file.create_dataset(name, data=np.atleast_2d(value.T)).attrs["MATLAB_class"] = np.bytes_("double")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\x02IM")
    return path


def simulink_matrix(folder, data, version):
    path = save_mat(folder / "untitled.mat", {"ans": np.vstack([data.time, data.values])}, version)
    return path, mapped(f"ans({k})" for k in range(2, 11))


def mat_vectors(folder, data, version):
    return save_mat(folder / "vectors.mat", {"tout": data.time, **mapped(data.values)}, version), {}


def simulink_structure(folder, data):
    signals = np.array(list(zip(data.values, NAMES, strict=True)), dtype=[("values", object), ("label", object)])
    return save_mat(folder / "scope.mat", {"ScopeData": {"time": data.time, "signals": signals}}), {}


def modelica_result(folder, data):
    """Names stand in columns, and the first current is the negative of what is stored."""
    names = ["time", "R", *(f"grid.{name}" for name in NAMES)]
    info = np.array([[0, 1, *[2] * 9], [1, 2, 2, -3, *range(4, 11)], [0] * 11, [-1] * 11], dtype=np.int32)
    variables = {
        "Aclass": np.array(["Atrajectory", "1.1", "", "binTrans"]),
        "name": np.array(["".join(letters) for letters in zip(*(name.ljust(12, "\0") for name in names), strict=True)]),
        "dataInfo": info,
        "data_1": np.zeros((2, 2)),
        "data_2": np.vstack([data.time, data.changed(It_1=-data.signal("It_1")).values]),
    }
    return save_mat(folder / "Grid_res.mat", variables, "4"), {}


def comtrade(folder, data, form, single=False):
    """Counts of 0.1 mV about an offset, and currents as the secondary of a 10:1 transducer."""
    offsets, n = data.values[:, 0].round(), len(data.time)
    counts = np.rint((data.values - offsets[:, None]) / 1e-4).astype(int).T.tolist()
    cfg = ["bench,recorder,2013", "10,9A,1D"]
    for k, (name, unit, b) in enumerate(zip(NAMES, UNITS, offsets, strict=True), 1):
        scale = f"1e-5,{b / 10},0,-32767,32767,10,1,S" if unit == "A" else f"1e-4,{b},0,-32767,32767,1,1,P"
        cfg.append(f"{k},{name},,,{unit},{scale}")
    stamp, rate = "21/03/2024,10:00:00.000000", (n - 1) / (data.time[-1] - data.time[0])
    cfg += ["1,trip,,,0", "0", "1", f"{rate:.9g},{n}", stamp, stamp, form, "1", "0,0", "0,0", ""]
    if form == "ASCII":
        dat = "".join(f"{k},,{','.join(f'{c:7d}' for c in row)},0\r\n" for k, row in enumerate(counts, 1)).encode()
    else:
        layout = "<II9" + {"BINARY": "h", "BINARY32": "i", "FLOAT32": "f"}[form] + "H"
        dat = b"".join(struct.pack(layout, k, 0, *row, 0) for k, row in enumerate(counts, 1))
    if single:
        text = [
            "--- file type: CFG ---",
            *cfg,
            "--- file type: HDR ---",
            f"--- file type: DAT {form}: {len(dat)} ---\r\n",
        ]
        (folder / "event.cff").write_bytes("\r\n".join(text).encode() + dat)
        return folder / "event.cff", {}
    (folder / "event.DAT").write_bytes(dat)
    return save(folder / "event.cfg", cfg[:-1], newline="\r\n"), {}


TEXT = (plain, tektronix, tektronix_tds, rigol, rigol_without_index, keysight, siglent, picoscope, openmodelica)
LAYOUTS = {
    **{write.__name__: write for write in (*TEXT, plecs, ltspice, ngspice, numpy_savetxt)},
    **{write.__name__: write for write in (workbook, simulink_structure, modelica_result)},
    "workbook_of_text": functools.partial(workbook, as_text=True),
    **{f"simulink_{v}": functools.partial(simulink_matrix, version=v) for v in ("4", "5", "7.3")},
    **{f"vectors_{v}": functools.partial(mat_vectors, version=v) for v in ("5", "7.3")},
    **{f"comtrade_{f}": functools.partial(comtrade, form=f) for f in ("ASCII", "BINARY", "BINARY32", "FLOAT32")},
    **{f"comtrade_cff_{f}": functools.partial(comtrade, form=f, single=True) for f in ("ASCII", "BINARY")},
}
