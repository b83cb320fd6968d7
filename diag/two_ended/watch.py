"""When a node or a line was not watched, and why."""

from typing import Any

from diag.two_ended.decide import log as code

LINE_CAUSES = {
    code.NO_DATA: "V or I_t of an end, or V of one of their neighbours, is unknown",
    code.COLLAPSED: "the voltage at an end has collapsed, so that only a short can be found",
    code.TRIPPED: "its breakers are open",
}
UNIT_CAUSES = {
    code.NO_DATA: "V, I_t or the duty is unknown, so the actuator and the I_t sensor cannot be judged",
    code.DUTY_LIMIT: "the duty is at its limit, which can hide an actuator fault",
    code.GATES_OFF: "the converter is off",
    code.LIGHT_LOAD: "the load is so light that a diode may block, which can hide an actuator fault that raises I_t",
}
BUS_CAUSES = {code.NO_DATA: "its V, or that of a neighbour, is unknown"}
# Blind stretches of one cause that are closer than this (s) count as one.
JOINED = 2e-3
UNDECIDED = "the data ends before a change there could be judged"


class Watch:
    """When one node or line was not watched, and why."""

    def __init__(self, key: str, name: str, causes: dict[int, str]) -> None:
        self._place, self._causes = {key: name}, causes
        self.since: float | None = None
        self._stretches: list[dict[str, Any]] = []

    def change(self, time: float, cause: int) -> None:
        stretches = self._stretches
        if stretches and stretches[-1]["to"] is None:
            stretches[-1]["to"] = time
        if cause == code.WATCHED:
            self.since = time if self.since is None else self.since
        elif stretches and stretches[-1]["cause"] == self._causes[cause] and time - stretches[-1]["to"] < JOINED:
            stretches[-1]["to"] = None
        else:
            stretches.append(self._place | {"from": time, "to": None, "cause": self._causes[cause]})

    def stretches(self, start: float, now: float, start_up: float) -> list[dict[str, Any]]:
        """The time before it is first watched is a stretch only if it lasts longer than `start_up`."""
        told = [stretch | {"to": now} if stretch["to"] is None else dict(stretch) for stretch in self._stretches]
        first = min([now if self.since is None else self.since, *(stretch["from"] for stretch in told[:1])])
        if first - start > start_up or (self.since is None and not told):
            told.insert(0, self._place | {"from": start, "to": first, "cause": self._causes[code.NO_DATA]})
        return told
