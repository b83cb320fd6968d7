"""What is kept of a test to explain its alarm: the best causes, and what each would have given."""

import math

from diag.two_ended.decide import table
from diag.two_ended.decide.levels import UNKNOWN_VARIANCE
from diag.two_ended.decide.likelihood import Work, fitted, likelihood, surprise
from diag.two_ended.decide.log import BEST, NO_CHANGE, SHOWN, Reason
from diag.two_ended.decide.scores import inductance_factor
from diag.two_ended.decide.state import Hypothesis, Own


def write_reason(own: Own, work: Work, reason: Reason, first: Hypothesis, scale: int, slot: int) -> None:
    """This uses up the scores."""
    reason.scale, reason.size = scale, inductance_factor(own, work, slot)
    _choose_residuals(own, work, reason)
    h = first
    for rank in range(BEST):
        reason.best[rank].row, reason.best[rank].port, reason.best[rank].score = h.row, h.port, h.score
        if h.row != NO_CHANGE:
            likelihood(own, work, h, scale, slot)
            fitted(work, 2 * len(own.channels), work.extra)
        for shown in reason.residuals[0 : reason.shown]:
            shown.fitted[rank] = work.extra[2 * shown.channel] if h.row != NO_CHANGE else 0.0
        h = _next_best(own, h)


def _choose_residuals(own: Own, work: Work, reason: Reason) -> None:
    """Those that changed most."""
    reason.shown = 0
    for channel in range(len(own.channels)):
        rank, variance = 0, work.variance[2 * channel]
        for other in range(len(own.channels)):
            rank += surprise(work, other) > surprise(work, channel)
        if rank < SHOWN and reason.shown < SHOWN and variance < UNKNOWN_VARIANCE:
            shown = reason.residuals[reason.shown]
            shown.channel, shown.seen, shown.deviation = channel, work.c[2 * channel], math.sqrt(variance)
            reason.shown += 1


def _next_best(own: Own, taken: Hypothesis) -> Hypothesis:
    """Rows of the same fault at the same place count as one."""
    best, row, says, port = own.hypotheses[0], taken.row, taken.says, taken.port
    for h in own.hypotheses[1:]:
        if h.port == port and (h.row == row or (h.says == says and says > table.COINCIDENCE)):
            h.score = -math.inf
        best = h if h.score > best.score else best
    return best
