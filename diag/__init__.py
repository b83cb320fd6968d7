"""Fault diagnosis for DC microgrids: arrays in, estimates and events out."""
