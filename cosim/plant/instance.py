"""One instance of an FMU, taken through FMI's states by FMPy."""

import copy
import ctypes
import itertools
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import fmpy
from fmpy import fmi1, fmi2, fmi3

from cosim.errors import InputError, PlantError
from cosim.plant.log import FATAL, STATUSES, Log
from cosim.plant.loop import Functions
from cosim.plant.package import Package

# FMPy changes the working folder while it loads a library.
_loading = threading.Lock()
_kept: dict[Path, Any] = {}
# FMPy formats FMI 2 messages for one logger in the whole process, so that one sorts them by instance.
_logs: dict[int, Log] = {}
_keys = itertools.count(1)


@fmi2.fmi2CallbackLoggerTYPE
def _log_fmi2(key: int, name: bytes, status: int, category: bytes, message: bytes | None) -> None:
    if key in _logs:
        _logs[key].add(status, 0, (message or b"").decode(errors="replace"))
    else:  # An FMU that the caller runs with FMPy alone.
        fmi1.printLogMessage(key, name, status, category, message)


def _load(package: Package, folder: Path) -> Any:
    """FMPy's object for the library, without an instance yet."""
    kind = fmi3.FMU3Slave if package.version == 3 else fmi2.FMU2Model if package.by_exchange else fmi2.FMU2Slave
    with _loading:
        working = Path.cwd()
        try:
            return kind(
                guid=package.description.guid,
                modelIdentifier=package.description.coSimulation.modelIdentifier,
                unzipDirectory=str(folder),
                libraryPath=str(folder / package.library),
                instanceName="plant",
            )
        except Exception as error:  # FMPy raises a plain Exception, and stays in the library's folder.
            cause = str(error.__context__ or error).replace(str(folder) + os.sep, "")
            raise InputError(
                f"{package.path}: its binary cannot be loaded on this platform ({fmpy.platform_tuple}): {cause}. "
                "Install any shared library that is missing, or export the FMU again for this machine"
            ) from None
        finally:
            os.chdir(working)


class Instance:
    """An FMU's instance. `close` frees whatever `start` made, also when that failed.

    With `keep`, the library stays loaded for the next instance.
    """

    def __init__(self, package: Package, folder: Path, keep: bool) -> None:
        self._package, self._key, self._keep = package, next(_keys), keep
        if keep and folder not in _kept:
            _kept[folder] = _load(package, folder)
        self._fmu = copy.copy(_kept[folder]) if keep else _load(package, folder)
        self.log = _logs[self._key] = Log()
        self._running, self._status = False, 0
        self._state: Any = None

    def start(self, values: dict[int, float], check: bool) -> Functions:
        """Set parameters and inputs by value reference, and initialise. With `check`, read them back."""
        fmu, version = self._fmu, self._package.version
        write, read = ("SetReal", "GetReal") if version == 2 else ("SetFloat64", "GetFloat64")
        with self._reporting("could not be initialised"):
            self._instantiate()
            if values:
                (fmu.setReal if version == 2 else fmu.setFloat64)(list(values), list(values.values()))
            if version == 2:
                fmu.setupExperiment(startTime=0.0)
            fmu.enterInitializationMode()
            fmu.exitInitializationMode()
            if check and fmu.getReal(list(values)) != list(values.values()):
                raise ValueError("it ignored a parameter or an input that was set")
        self._running = True
        return Functions(version, fmu.component, self._address(write), self._address(read), *self._stepper())

    @property
    def can_save(self) -> bool:
        """Whether the FMU can save its state, and go back to it."""
        return bool(self._package.description.coSimulation.canGetAndSetFMUstate) and not self._package.by_exchange

    def save(self) -> None:
        """Keep the FMU's present state, in place of any that was kept before."""
        with self._reporting("could not save its state"):
            self._free_state()
            self._state = self._fmu.getFMUstate() if self._package.version == 2 else self._fmu.getFMUState()

    def restore(self) -> None:
        """Go back to the state that `save` kept."""
        with self._reporting("could not go back to its saved state"):
            (self._fmu.setFMUstate if self._package.version == 2 else self._fmu.setFMUState)(self._state)

    def has_logged(self, word: str) -> bool:
        return any(word in line for line in self.log.lines)

    def failure(self, what: str, status: int = 0) -> PlantError:
        """The error to raise when the FMU has done `what`. It is not terminated after that, only freed."""
        self._running, self._status = False, status
        log = "".join(f"\n  {line.strip()[:500]}" for line in self.log.lines)
        cause = f" with the status {STATUSES[min(status, FATAL)]!r}" if status else ""
        subject = "the plant" if self._keep else f"{self._package.path}: the plant"
        return PlantError(f"{subject} {what}{cause}" + (log and f". The FMU's log:{log}"))

    def close(self) -> None:
        if self._running:
            with suppress(fmi1.FMICallException):  # Its results are in already.
                self._free_state()
                self._fmu.terminate()
        if self._status < FATAL:  # After that, FMI allows no call at all.
            if self._fmu.component:
                getattr(self._fmu, f"fmi{self._package.version}FreeInstance")(self._fmu.component)
            if not self._keep:
                self._fmu.freeLibrary()
        del _logs[self._key]

    def _free_state(self) -> None:
        state, self._state = self._state, None
        if state is not None:
            (self._fmu.freeFMUstate if self._package.version == 2 else self._fmu.freeFMUState)(state)

    def _instantiate(self) -> None:
        if self._package.version == 3:
            log = self.log
            self._fmu.instantiate(
                logMessage=lambda *said: log.add(said[1], 0, (said[-1] or b"").decode(errors="replace"))
            )
            return
        callbacks = fmi2.fmi2CallbackFunctions(
            logger=_log_fmi2,
            allocateMemory=fmi2.defaultCallbacks.allocateMemory,
            freeMemory=fmi2.defaultCallbacks.freeMemory,
            componentEnvironment=self._key,
        )
        if hasattr(fmi2, "addLoggerProxy"):  # FMPy lacks it on some platforms.
            fmi2.addLoggerProxy(ctypes.byref(callbacks))
        self._fmu.instantiate(callbacks=callbacks)

    def _stepper(self) -> tuple[int, int]:
        """The first argument of the function that makes a step, and that function."""
        if not self._package.by_exchange:
            return self._fmu.component, self._address("DoStep")
        from cosim.plant.exchange import Integrator  # Compiles on import.

        self._integrator = Integrator(self._package, self._fmu.component, self._address)
        return self._integrator.context, self._integrator.do_step

    def _address(self, function: str) -> int:
        loaded = getattr(self._fmu.dll, f"fmi{self._package.version}{function}")
        return ctypes.cast(loaded, ctypes.c_void_p).value or 0

    @contextmanager
    def _reporting(self, what: str) -> Iterator[None]:
        try:
            yield
        except fmi1.FMICallException as error:
            raise self.failure(f"{what}: {error.function} failed", error.status) from None
        except Exception as error:  # FMPy raises a plain Exception when it gets no instance.
            raise self.failure(f"{what}: {error}") from None
