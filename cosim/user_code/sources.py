"""A method's class in a file or a module, which the command line or a Python caller has named."""

import hashlib
import importlib
import sys
import sysconfig
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import cast

from cosim.errors import InputError
from cosim.scenario.table import suggestion
from cosim.user_code.bundle import Bundle
from cosim.user_code.user import Factory, described, place_of

INSTALLED = tuple({Path(sysconfig.get_path(name)).resolve() for name in ("stdlib", "purelib", "platlib")})
# For each module that was loaded here, the user's files that its import read.
_sources: dict[str, set[Path]] = {}


@dataclass(frozen=True)
class Source:
    """The class `attribute` of `module`, which is a file of `bundle` or else a name to import.

    `bundle` also holds the modules beside it that it imports. It is empty for an installed module.
    """

    module: str
    attribute: str
    bundle: Bundle
    digest: str

    def factory(self) -> Factory:
        root = self.bundle.folder() if self.bundle.files else None
        if root and self.module in self.bundle.files:
            return _class_in(_run_file(root / self.module, self.module), self.attribute, self.module)
        return _class_in(_import(self.module, root), self.attribute, self.module)


def from_file(file: str, attribute: str) -> Source:
    """Run `file` as a module. Raises InputError."""
    path = Path(file).expanduser().resolve()
    if not path.is_file():
        beside = [other.name for other in path.parent.glob("*.py")]
        raise InputError(f"{file}: no such file" + (f"; {suggestion(path.name, beside)}" if beside else ""))
    module = _run_file(path, file)
    _class_in(module, attribute, file)
    bundle = Bundle.of(path.parent, _sources[module.__name__] | {path})
    return Source(path.name, attribute, bundle, bundle.digest)


def from_module(name: str, attribute: str) -> tuple[Source, str]:
    """Import `name`, which may also be in the current folder. Gives its file too. Raises InputError."""
    module = _import(name, Path.cwd())
    _class_in(module, attribute, name)
    file = getattr(module, "__file__", None)
    bundle = Bundle.of(Path.cwd(), (path for path in _sources[name] if path.is_relative_to(Path.cwd())))
    content = Path(file).read_bytes() if file and Path(file).is_file() else name.encode()
    digest = bundle.digest if bundle.files else hashlib.sha256(content).hexdigest()
    return Source(name, attribute, bundle, digest), file or name


def is_users(module: ModuleType | None) -> bool:
    """Whether `module` is Python source that is neither installed nor part of this project."""
    file = getattr(module, "__file__", None)
    if module is None or not isinstance(file, str) or not file.endswith(".py"):
        return False
    ours = module.__name__.partition(".")[0] in ("cosim", "diag")
    path = Path(file).resolve()
    return not ours and "site-packages" not in path.parts and not any(map(path.is_relative_to, INSTALLED))


def _run_file(path: Path, shown: str) -> ModuleType:
    """The module's name holds a hash, so that it hides no other module and an edited file is run again."""
    content = Bundle.of(path.parent, [path]).files[path.name]
    name = f"dcmg_method_{hashlib.sha256(bytes(path) + content).hexdigest()[:16]}"
    if name in _sources:
        return sys.modules[name]
    _look_in(path.parent)
    module = sys.modules[name] = ModuleType(name)
    module.__file__ = str(path)
    before = set(sys.modules)
    try:
        exec(compile(content, path, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        del sys.modules[name]
        raise InputError(f"{place_of(error, shown)}: cannot be loaded: {described(error)}") from error
    _sources[name] = _files_read(module, before, path.parent)
    return module


def _import(name: str, folder: Path | None) -> ModuleType:
    if folder:
        _look_in(folder)
    before = set(sys.modules)
    try:
        module = importlib.import_module(name)
    except (Exception, SystemExit) as error:
        if isinstance(error, ModuleNotFoundError) and f"{name}.".startswith(f"{error.name}."):
            raise InputError(f"{name}: no such module; install it, or name its file as FILE.py:CLASS") from None
        raise InputError(f"{name}: cannot be imported: {described(error)}") from error
    _sources.setdefault(name, _files_read(module, before, folder) if folder else set())
    return module


def _look_in(folder: Path) -> None:
    """Last on the path, so that a user's `random.py` does not hide the library's."""
    if str(folder) not in sys.path:
        sys.path.append(str(folder))
    importlib.invalidate_caches()


def _files_read(module: ModuleType, before: set[str], folder: Path) -> set[Path]:
    """The user's files below `folder` that `module` has just imported, or that it uses from an earlier import."""
    waiting = [module.__name__, *(sys.modules.keys() - before)]
    found: dict[str, Path] = {}
    while waiting:
        name = waiting.pop()
        if name not in found and is_users(used := sys.modules.get(name)):
            found[name] = Path(str(vars(used)["__file__"])).resolve()
            homes = (x.__name__ if isinstance(x, ModuleType) else _home(x) for x in list(vars(used).values()))
            waiting += [name.rpartition(".")[0], *homes]
    return {path for path in found.values() if path.is_relative_to(folder)}


def _home(value: object) -> str:
    return str(getattr(value, "__module__", "")) if callable(value) else ""


def _class_in(module: ModuleType, attribute: str, shown: str) -> Factory:
    found = getattr(module, attribute, None)
    if callable(found):
        return cast(Factory, found)
    if found is not None:
        raise InputError(f"{shown}: {attribute} is no class; a method is made as CLASS(grid, sample_time, settings)")
    classes = [name for name, value in vars(module).items() if isinstance(value, type) and hasattr(value, "step")]
    problem = f"has no class {attribute!r}" if attribute else f"add the method's class, as in {shown}:CLASS"
    raise InputError(f"{shown}: {problem}; {suggestion(attribute, classes)}")
