"""From a recording's own times to evenly spaced samples."""
