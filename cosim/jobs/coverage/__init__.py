"""The job of `dcmg coverage`: from a grid file to the smallest fault at each place."""
