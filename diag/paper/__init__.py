"""The line block of the paper's section 4."""
