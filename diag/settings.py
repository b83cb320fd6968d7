"""The settings of a diagnosis: the `[diagnosis]` table."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Settings:
    """How to diagnose.

    Attributes
    ----------
    method : the line diagnosis, "two-ended" or "paper"
    poles : the roots of a(p), negated (rad/s)
    window : the parity window T, in steps (paper method)
    stride : samples averaged into one step; None takes the whole carrier periods nearest 250 µs (paper method)
    alpha : thresholds, in standard deviations of the noise
    eta : weight that holds the load estimate once a fault is found, in 1/W² (paper method)
    compensate : allow for ripple, ESR, dead time, on-resistance and the duty limit
    """

    method: str = "two-ended"
    poles: tuple[float, ...] = (100.0, 500.0, 1000.0)
    window: int = 20
    stride: int | None = None
    alpha: float = 5.0
    eta: float = 1e8
    compensate: bool = True
