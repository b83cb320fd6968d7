"""The two ways in which a job fails."""


class InputError(ValueError):
    """Bad input. The message names the file, the key or row, and the cause. The command exits 2.

    Examples
    --------
    >>> from cosim import load_scenario
    >>> load_scenario("case1", changes={"line.1.R": -1})
    Traceback (most recent call last):
    InputError: case1: [[line]] '1' R: must be positive, not -1 (with line.1.R=-1)
    """


class PlantError(RuntimeError):
    """The plant or a tool failed. The command exits 1.

    Examples
    --------
    >>> from cosim import ControllerError, MethodError, PlantError
    >>> issubclass(ControllerError, PlantError), issubclass(MethodError, PlantError)
    (True, True)
    """
