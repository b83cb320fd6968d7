"""The [diagnosis] table."""

from dataclasses import asdict

from cosim.scenario.table import Table
from diag.methods import METHODS
from diag.settings import Settings


def read_settings(table: Table) -> Settings:
    default = Settings()
    table.allow(asdict(default))
    poles = table.numbers("poles", default.poles)
    if not 2 <= len(poles) <= 6:
        table.fail("poles", f"must hold 2 to 6 poles, not {len(poles)}")
    if min(poles) <= 0:
        table.fail("poles", f"must be positive rates in rad/s, as in a(p) = (p + 100)(p + 500), not {min(poles):g}")
    alpha = table.number("alpha", default.alpha, "positive")
    if alpha <= 1:
        table.fail("alpha", f"must be above 1, not {alpha:g}")
    return Settings(
        method=table.choice("method", METHODS, "method", default.method),
        poles=poles,
        window=table.integer("window", default.window, least=len(poles) + 2, most=500),
        stride=table.integer("stride", least=1, most=100_000) if "stride" in table else None,
        alpha=alpha,
        eta=table.number("eta", default.eta, "non-negative"),
        compensate=table.flag("compensate", default.compensate),
    )
