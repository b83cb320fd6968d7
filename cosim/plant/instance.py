"""One instance of an FMU in this process, taken through FMI's states by FMPy."""

import copy
import ctypes
import itertools
import math
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import fmpy
import numpy as np
from fmpy import fmi1, fmi2, fmi3

from cosim.errors import InputError
from cosim.plant.drive import ENDED, GET_VALUES, SAMPLE, SET_VALUES, WARNED, Functions, drive
from cosim.plant.native import FATAL, WARNING
from cosim.plant.package import Binary
from cosim.plant.typed import Numbers

# Takes a message's status, the sample that the FMU was stepping to, and its text.
Report: TypeAlias = Callable[[int, int, str], None]

# FMPy changes the working folder while it loads a library.
_loading = threading.Lock()
_kept: dict[Path, Any] = {}
# FMPy formats FMI 2 messages for one logger in the whole process, so that one sorts them by instance.
_loggers: dict[int, Callable[[int, bytes | None], None]] = {}
_keys = itertools.count(1)
ANY_KEY = 0


class Failure(Exception):
    """The FMU has done `what`, with this FMI status if there is one."""

    def __init__(self, what: str, status: int = 0) -> None:
        super().__init__(what, status)
        self.what, self.status = what, status


class StartValues(NamedTuple):
    """By value reference. FMI 2 takes parameters before initialisation mode, and inputs only within it."""

    parameters: dict[int, float]
    inputs: dict[int, float]


@fmi2.fmi2CallbackLoggerTYPE
def _log_fmi2(key: int, name: bytes, status: int, category: bytes, message: bytes | None) -> None:
    if logger := _loggers.get(key) or _loggers.get(ANY_KEY):
        logger(status, message)
    else:  # An FMU that the caller runs with FMPy alone.
        fmi1.printLogMessage(key, name, status, category, message)


def _load(binary: Binary) -> Any:
    """FMPy's object for the library, without an instance yet."""
    kind = fmi3.FMU3Slave if binary.version == 3 else fmi2.FMU2Model if binary.exchange else fmi2.FMU2Slave
    with _loading:
        working = Path.cwd()
        try:
            return kind(
                guid=binary.guid,
                modelIdentifier=binary.identifier,
                unzipDirectory=str(binary.folder),
                libraryPath=str(binary.folder / binary.library),
                instanceName="plant",
            )
        except Exception as error:  # FMPy raises a plain Exception, and stays in the library's folder.
            cause = str(error.__context__ or error).replace(str(binary.folder) + os.sep, "")
            raise InputError(
                f"{binary.archive}: its binary cannot be loaded on this platform ({fmpy.platform_tuple}): {cause}. "
                "Install any shared library that is missing, or export the FMU again for this machine"
            ) from None
        finally:
            os.chdir(working)


class Instance:
    """An FMU's instance. Its methods raise Failure. `close` frees whatever `start` made, also when that failed.

    If it is `alone` in its process, it also gets the messages of an FMU that does not say whose they are.
    """

    def __init__(self, binary: Binary, report: Report, alone: bool = False) -> None:
        self._binary, self._report, self._key = binary, report, ANY_KEY if alone else next(_keys)
        self._fmu: Any = None
        self._state: Any = None
        self._functions = np.zeros(len(Functions._fields), np.int64)

    def start(self, values: StartValues, substeps: int) -> dict[int, float]:
        """Load and initialise the FMU, for so many steps a sample. Returns what it holds in place of any value."""
        binary = self._binary
        if binary.keep and binary.folder not in _kept:
            _kept[binary.folder] = _load(binary)
        fmu = self._fmu = copy.copy(_kept[binary.folder]) if binary.keep else _load(binary)
        self._numbers = Numbers(fmu, binary.version, binary.aliases)
        with _failing("could not be initialised"):
            self._instantiate()
            if binary.version == 2:
                fmu.setupExperiment(startTime=0.0)
            self._set(values.parameters)
            fmu.enterInitializationMode()
            self._set(values.inputs)
            self._report(fmu.exitInitializationMode() or 0, 0, "")
            dropped = self._dropped(values.parameters | values.inputs)
        self._set_again = {reference: x for reference, x in values.inputs.items() if reference in dropped}
        write, read = ("SetReal", "GetReal") if binary.version == 2 else ("SetFloat64", "GetFloat64")
        addresses = (fmu.component, self._address(write), self._address(read), *self._stepper())
        asks = ("GetBooleanStatus", "GetRealStatus") if binary.version == 2 and not binary.exchange else ()
        self._functions[:] = Functions(binary.version, *addresses, substeps, *map(self._address, asks))
        return dropped

    def drive(self, first: int, step: float, commanded: Any, commands: Any, *others: Any) -> tuple[int, int]:
        """`drive.drive` for this instance."""
        if first == 0 and self._set_again:
            commanded = np.array([*self._set_again, *commanded], np.uint32)
            commands = np.array([*self._set_again.values(), *commands])
        inputs, _, outputs = others[:3]
        if self._binary.aliases and self._numbers.any_alias(np.concatenate([commanded, inputs, outputs]).tolist()):
            self._functions[[SET_VALUES, GET_VALUES]] = self._numbers.addresses
        done, status = drive(self._functions, first, step, commanded, commands, *others)
        if self._binary.exchange and (trouble := self._integrator.trouble()):
            self._report(max(status, WARNING), int(self._functions[WARNED if status == WARNING else SAMPLE]), trouble)
        elif status == WARNING:
            self._report(WARNING, int(self._functions[WARNED]), "")
        return done, status

    def save(self) -> None:
        """Keep the FMU's present state, in place of any that was kept before."""
        with _failing("could not save its state"):
            self._free_state()
            self._state = self._fmu.getFMUstate() if self._binary.version == 2 else self._fmu.getFMUState()
        self._had_ended = self._functions[ENDED]

    def restore(self) -> None:
        """Go back to the state that `save` kept."""
        with _failing("could not go back to its saved state"):
            (self._fmu.setFMUstate if self._binary.version == 2 else self._fmu.setFMUState)(self._state)
        self._functions[ENDED] = self._had_ended

    def close(self, failed_with: int | None) -> None:
        """An FMU that has failed with some status is not terminated, only freed. After "fatal", not even that."""
        try:
            if failed_with is None and self._functions.any():
                with _failing("could not be terminated"):
                    self._free_state()
                    self._fmu.terminate()
        except Failure as failure:
            failed_with = failure.status
            raise
        finally:
            if self._fmu and (failed_with or 0) < FATAL:
                if self._fmu.component:
                    getattr(self._fmu, f"fmi{self._binary.version}FreeInstance")(self._fmu.component)
                if not self._binary.keep:
                    self._fmu.freeLibrary()
            _loggers.pop(self._key, None)

    def _log(self, status: int, message: bytes | None) -> None:
        self._report(status, int(self._functions[SAMPLE]), (message or b"").decode(errors="replace"))

    def _set(self, values: dict[int, float]) -> None:
        self._numbers.set(list(values), list(values.values()))

    def _dropped(self, values: dict[int, float]) -> dict[int, float]:
        """The tolerance is for an FMU that keeps its values in single precision."""
        held: dict[int, float] = {}
        with _unless_fatal():  # Some FMUs give their outputs alone.
            held = dict(zip(values, self._numbers.get(list(values)), strict=True))
        return {reference: x for reference, x in held.items() if not math.isclose(x, values[reference], rel_tol=1e-6)}

    def _free_state(self) -> None:
        state, self._state = self._state, None
        if state is not None:
            (self._fmu.freeFMUstate if self._binary.version == 2 else self._fmu.freeFMUState)(state)

    def _instantiate(self) -> None:
        if self._binary.version == 3:
            self._fmu.instantiate(loggingOn=True, logMessage=lambda _, status, __, text: self._log(status, text))
        else:
            _loggers[self._key] = self._log
            callbacks = fmi2.fmi2CallbackFunctions(
                logger=_log_fmi2,
                allocateMemory=fmi2.defaultCallbacks.allocateMemory,
                freeMemory=fmi2.defaultCallbacks.freeMemory,
                componentEnvironment=self._key or id(self),
            )
            if hasattr(fmi2, "addLoggerProxy"):  # FMPy lacks it on some platforms.
                fmi2.addLoggerProxy(ctypes.byref(callbacks))
            self._fmu.instantiate(callbacks=callbacks, loggingOn=True)
        if self._binary.log_categories:
            for on, categories in ((False, []), (True, self._binary.log_categories)):
                with _unless_fatal():  # Then it goes on logging everything.
                    self._fmu.setDebugLogging(on, categories)

    def _stepper(self) -> tuple[int, int]:
        """The first argument of the function that makes a step, and that function."""
        if not self._binary.exchange:
            return self._fmu.component, self._address("DoStep")
        from cosim.plant.exchange import Integrator  # Compiles on import.

        self._integrator = Integrator(self._binary.exchange, self._fmu.component, self._address)
        return self._integrator.context, self._integrator.do_step

    def _address(self, function: str) -> int:
        loaded = getattr(self._fmu.dll, f"fmi{self._binary.version}{function}")
        return ctypes.cast(loaded, ctypes.c_void_p).value or 0


@contextmanager
def _unless_fatal() -> Iterator[None]:
    """For a call that the run can do without. After "fatal", FMI allows no other."""
    try:
        yield
    except fmi1.FMICallException as error:
        if error.status == FATAL:
            raise


@contextmanager
def _failing(what: str) -> Iterator[None]:
    try:
        yield
    except fmi1.FMICallException as error:
        raise Failure(f"{what}: {error.function} failed", error.status) from None
    except Exception as error:  # FMPy raises a plain Exception when it gets no instance.
        raise Failure(f"{what}: {error}") from None
