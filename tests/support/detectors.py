"""Methods as users write them, as source text for a test's own folder."""

# On Case I's grid, it raises one alarm on line 1 at the first sample from AT on.
ALARM = """
import numpy as np
from diag import Event, Output

AT = {at}


class {name}:
    def __init__(self, grid, sample_time, settings):
        self.raised = False

    def step(self, samples):
        late = samples.time[samples.time >= AT - 1e-9]
        events = [Event(late[0], "line_fault", line="1", details={{"type": "{type}"}})] if len(late) else []
        events, self.raised = [] if self.raised else events, self.raised or bool(events)
        return Output({{"drop_1": samples.V[0] - samples.V[1]}}, events)
"""


def write_alarm(path, at, name="Timer", type="series"):
    """Gives the value for --method."""
    path.write_text(ALARM.format(at=at, name=name, type=type), encoding="utf-8")
    return f"{path}:{name}"
