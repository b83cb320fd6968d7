"""From the grid file to the tables that the nodes start from."""
