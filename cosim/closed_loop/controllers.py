"""Controllers in Python. What they give is checked, so that a mistake never reaches the plant."""

import inspect
import math
from collections.abc import Mapping
from numbers import Real
from typing import Protocol

from cosim.closed_loop.commands import Commands
from cosim.errors import InputError, PlantError
from cosim.user_code.user import described, place_of


class Controller(Protocol):
    """Anything with a `period` (s) and a `step`. The period is a whole number of samples.

    Examples
    --------
    >>> from types import SimpleNamespace
    >>> from cosim import run_scenario
    >>> higher = SimpleNamespace(period=1e-3, step=lambda measured: {"Vref_1": 48.1})
    >>> print(run_scenario({"grid": "case1", "stop": 0.02}, controllers=[higher]).signals["Vref_1"][-1])
    48.1
    """

    period: float

    def step(self, measured: Mapping[str, float]) -> Mapping[str, float] | None:
        """Called at t = 0 and after each period. What it returns acts at once, and is held until it is changed.

        `measured` has `time`, and the sensors' readings under their names in `signals.csv`, such as `V_<node>`.
        It may return `duty_<unit>`, `Vref_<unit>` (V) and `trip_<line>` (1 opens the breakers, and 0 closes them).
        """
        ...


class ControllerError(PlantError):
    """A controller raised, or gave what it must not. The message has the time, and `__cause__` the exception.

    Examples
    --------
    >>> from types import SimpleNamespace
    >>> from cosim import run_scenario
    >>> run_scenario("case1", controllers=[SimpleNamespace(period=1e-3, step=lambda measured: 1 / 0)])
    Traceback (most recent call last):
    ControllerError: ... ZeroDivisionError: division by zero
    """


class Stepper:
    """Steps one controller. Raises InputError if it is none.

    Attributes
    ----------
    stride : its period, in samples
    """

    def __init__(self, controller: Controller, sample_time: float) -> None:
        self._controller, self._name = controller, type(controller).__name__
        if inspect.isclass(controller):
            raise InputError(f"controllers: give an object, as in {controller.__name__}(), and not its class")
        if not callable(getattr(controller, "step", None)):
            raise InputError(f"controllers: {self._name} has no method step(measured)")
        period = getattr(controller, "period", None)
        if not isinstance(period, Real) or not 0 < float(period) < math.inf:
            raise InputError(f"controllers: {self._name}.period must be a positive time in seconds, not {period!r}")
        samples = float(period) / sample_time
        self.stride = round(samples)
        if abs(samples - self.stride) > 1e-6 * samples:
            raise InputError(
                f"controllers: {self._name}.period = {period:g} s must be a whole number of samples "
                f"(sample_time = {sample_time:g} s)"
            )

    def step(self, measured: dict[str, float], commands: Commands) -> None:
        """Raises ControllerError."""
        time = measured["time"]
        try:
            asked = self._controller.step(measured)
        except (Exception, SystemExit) as error:
            raise self._failure(time, described(error), place_of(error, self._file())) from error
        if asked is None:
            return
        if type(asked) is not dict and not isinstance(asked, Mapping):  # The first test is the quick one.
            raise self._failure(time, f"step must return a dict or None, not {type(asked).__name__}", self._file())
        try:
            for name, value in asked.items():
                commands.ask(name, value)
        except InputError as error:
            raise self._failure(time, str(error), self._file()) from None

    def _failure(self, time: float, cause: str, place: str) -> ControllerError:
        return ControllerError(f"{place}: {self._name} failed at t = {time:.9g} s: {cause}")

    def _file(self) -> str:
        code = getattr(self._controller.step, "__code__", None)
        return code.co_filename if code else "controllers"
