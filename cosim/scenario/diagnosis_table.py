"""The [diagnosis] table."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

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
    return Settings(
        method=table.choice("method", METHODS, "method", default.method),
        poles=poles,
        window=table.integer("window", default.window, least=len(poles) + 2, most=500),
        stride=table.integer("stride", least=1, most=100_000) if "stride" in table else None,
        eta=table.number("eta", default.eta, "non-negative"),
        compensate=table.flag("compensate", default.compensate),
        overcurrent_pickup=table.optional("overcurrent_pickup", "positive"),
        di_dt_pickup=table.optional("di_dt_pickup", "positive"),
        differential_pickup=table.optional("differential_pickup", "positive"),
        **_alphas(table, default),
    )


def settings_table(settings: Settings) -> dict[str, Any]:
    """The table with the α of each method spelled out, so that a stored job keeps them whatever the defaults become."""
    values = asdict(settings) | {"alpha": float(settings.alpha), "poles": list(settings.poles)}
    if not settings.alpha_is_given:
        values["paper_alpha"] = settings.parity_alpha
    return {key: value for key, value in values.items() if value is not None}


def resumed_settings(asked: Settings, stored: Mapping[str, Any]) -> Settings:
    """The settings with which to go on with a job whose table is `stored`. If no α is asked for, it keeps its own."""
    if asked.alpha_is_given or asked.paper_alpha is not None:
        return asked
    if stored.get("alpha") == asked.alpha and "paper_alpha" not in stored:
        return replace(asked, alpha=float(asked.alpha))
    return asked


def _alphas(table: Table, default: Settings) -> dict[str, Any]:
    """`alpha` and `paper_alpha`, where they are given. Both at their defaults are as good as neither."""
    given = {key: table.number(key, sign="positive") for key in ("alpha", "paper_alpha") if key in table}
    for key, value in given.items():
        if value <= 1:
            table.fail(key, f"must be above 1, not {value:g}")
    return {} if given == {"alpha": default.alpha, "paper_alpha": default.parity_alpha} else given
