"""The job of `dcmg identify`: from a recording to the values of a grid, a fitted grid file and a page."""
