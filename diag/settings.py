"""The settings of a diagnosis: the `[diagnosis]` table."""

from dataclasses import dataclass


class _Default(float):
    """A number that nobody chose. It reads as any other, but a method may have a default of its own."""


ALPHA = _Default(5.0)
# With steps of 250 µs, the paper's Cases I and II and its Appendix D come out together from about 13 to 28.
PAPER_ALPHA = 20.0


@dataclass(frozen=True)
class Settings:
    """How to diagnose.

    Attributes
    ----------
    method : the line diagnosis: "two-ended", "paper", "overcurrent", "di-dt" or "differential"
    poles : the roots of a(p), negated (rad/s)
    window : the parity window T, in steps (paper method)
    stride : samples averaged into one step; None takes the whole carrier periods nearest 250 µs (paper method)
    alpha : thresholds, in standard deviations of the noise
    eta : weight that holds the load estimate once a fault is found, in 1/W² (paper method)
    compensate : allow for ripple, ESR, dead time, on-resistance and the duty limit
    paper_alpha : `alpha` for the paper's line block alone; None takes `alpha` where that is given, and else 20
    overcurrent_pickup, di_dt_pickup, differential_pickup : for all lines (A, A/s, A); None designs one for each line

    Examples
    --------
    >>> from cosim import load_scenario
    >>> settings = load_scenario("case1").with_diagnosis(method="paper", window=30).diagnosis
    >>> settings.method, settings.window
    ('paper', 30)
    """

    method: str = "two-ended"
    poles: tuple[float, ...] = (100.0, 500.0, 1000.0)
    window: int = 20
    stride: int | None = None
    alpha: float = ALPHA
    eta: float = 1e8
    compensate: bool = True
    paper_alpha: float | None = None
    overcurrent_pickup: float | None = None
    di_dt_pickup: float | None = None
    differential_pickup: float | None = None

    @property
    def alpha_is_given(self) -> bool:
        """Whether `alpha` was chosen, even at its default value."""
        return not isinstance(self.alpha, _Default)

    @property
    def parity_alpha(self) -> float:
        """The α that the paper's line block uses."""
        if self.paper_alpha is not None:
            return self.paper_alpha
        return self.alpha if self.alpha_is_given else PAPER_ALPHA
