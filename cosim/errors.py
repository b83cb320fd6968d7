"""The two ways in which a job fails."""


class InputError(ValueError):
    """Bad input. The message names the file, the key or row, and the cause. The command exits 2."""


class PlantError(RuntimeError):
    """The plant or a tool failed. The command exits 1."""
