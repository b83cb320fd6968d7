"""The line block of the paper's section 4."""

from diag.paper.block import PaperLineBlock

__all__ = ["PaperLineBlock"]
