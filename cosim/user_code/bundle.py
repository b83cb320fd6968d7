"""A user's source files as bytes, which travel to workers that share no disk with the caller."""

import hashlib
import shutil
import tempfile
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from cosim.errors import InputError
from cosim.paths import cache_dir


@dataclass(frozen=True)
class Bundle:
    """The content of some files, by their paths below the folder `root`."""

    root: Path
    files: dict[str, bytes]

    @classmethod
    def of(cls, root: Path, paths: Iterable[Path]) -> "Bundle":
        try:
            return cls(root, {path.relative_to(root).as_posix(): path.read_bytes() for path in sorted(paths)})
        except OSError as error:
            raise InputError(f"{error.filename}: cannot be read: {error.strerror}") from None

    @property
    def digest(self) -> str:
        """The same wherever the files are kept."""
        return hashlib.sha256(repr(sorted(self.files.items())).encode()).hexdigest()

    def folder(self) -> Path:
        """`root` if it holds these very files, and otherwise a copy in the cache."""
        with suppress(OSError):
            if all((self.root / name).read_bytes() == content for name, content in self.files.items()):
                return self.root
        copy = cache_dir("sources") / self.digest[:32]
        if not copy.is_dir():
            partial = Path(tempfile.mkdtemp(dir=copy.parent))
            for name, content in self.files.items():
                (partial / name).parent.mkdir(parents=True, exist_ok=True)
                (partial / name).write_bytes(content)
            with suppress(OSError):  # Another worker was first.
                partial.rename(copy)
            shutil.rmtree(partial, ignore_errors=True)
        return copy
