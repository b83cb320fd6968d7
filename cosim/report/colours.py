"""Okabe and Ito's colours, which colour-blind readers can tell apart."""

BLUE, RED, GREEN, ORANGE, PURPLE, SKY = "#0072b2", "#d55e00", "#009e73", "#e69f00", "#cc79a7", "#56b4e9"
BLACK, GREY = "#000000", "#8c959f"
COLOURS = (BLUE, RED, GREEN, ORANGE, PURPLE, SKY, BLACK, GREY)
# Where both are drawn together, a line never has a node's colour. The last four are from Paul Tol's muted scheme.
NODE_COLOURS, LINE_COLOURS = COLOURS[:6], (BLACK, GREY, "#882255", "#999933", "#332288", "#117733")
