"""Which values of a recording are no measurements: missing, stalled or clipped."""
