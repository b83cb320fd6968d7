"""Recordings from scopes, simulators and spreadsheets, as evenly spaced samples."""

from cosim.recordings.recording import Recording, open_recording
from cosim.recordings.table import ReadOptions

__all__ = ["ReadOptions", "Recording", "open_recording"]
