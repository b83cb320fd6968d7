"""Co-simulation of a DC microgrid with its fault diagnosis."""
