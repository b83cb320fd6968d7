"""Sweeps: one scenario, run for each of some values."""
