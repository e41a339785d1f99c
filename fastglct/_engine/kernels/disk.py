"""Where compiled kernels are kept.

Numba passes over a folder that it cannot write to, even if that holds the kernel, and its file names are
too long for some Windows installations. So our kernels bring their own cache locator.
"""

import contextlib
import functools
import hashlib
import os
import secrets
import sys
import zlib
from collections.abc import Iterator
from importlib import resources
from pathlib import Path
from typing import Any

import llvmlite
import numba
from numba import config
from numba.core import caching
from numba.core.runtime import rtsys

from . import host

#: The kernels that this process has saved. Looking on disk could catch another one replacing them.
WRITTEN: set[str] = set()


@functools.cache
def _fingerprint() -> bytes:
    """Hash all that decides a kernel's code, of which Numba's cache sees only the kernel's own file.

    The CPU is in it too. Hosts that share a home folder could otherwise race to add to one index, and
    leave one CPU's entry pointing at another's code.
    """
    versions = sys.implementation.cache_tag, numba.__version__, llvmlite.__version__
    digest = hashlib.sha256(repr((versions, host.IDENTITY, config.BOUNDSCHECK, config.OPT)).encode())
    pending = [resources.files(__package__)]
    for entry in pending:
        if entry.name.endswith(".py"):
            digest.update(entry.read_bytes())
        elif entry.is_dir() and entry.name != "__pycache__":
            pending += sorted(entry.iterdir(), key=lambda own: own.name)
    return digest.digest()


def folders() -> Iterator[Path]:
    """Yield the places for kernels, in the order in which they are tried."""
    if config.CACHE_DIR:
        yield Path(config.CACHE_DIR, "fastglct")
    if (package := Path(__file__).parents[2]).is_dir():
        yield package / "__pycache__"
    usual = "~/Library/Caches" if sys.platform == "darwin" else "~/.cache"
    base = os.environ.get("LOCALAPPDATA" if os.name == "nt" else "XDG_CACHE_HOME") or usual
    if os.path.isabs(base := os.path.expanduser(base)):  # a container's user may have no home
        yield Path(base, "fastglct")


def _is_writable(folder: Path) -> bool:
    """`tempfile` would retry for ever where an access list of Windows forbids it."""
    probe = folder / f"{secrets.token_hex(8)}.tmp"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        probe.touch(exist_ok=False)
        probe.unlink()
    except OSError:
        return False
    return True


class Locator:
    """One kernel's place on disk. Numba calls the last five methods.

    Numba runs whatever it reads, so a kernel counts as kept only beside an empty file that is named after its
    checksum. Processes that race can make each other compile again, but each writes whole, equal kernels.
    """

    def __init__(self, *identity: object) -> None:
        #: One for each variant, so processes that compile different variants never share an index.
        self.name = "k" + hashlib.sha256(_fingerprint() + repr(identity).encode()).hexdigest()[:13]
        choices = list(folders())
        # A user who chose a folder wants the kernels there, unless they come with a read-only installation.
        holders = (
            own
            for own in choices
            if self._is_in(own) and (not config.CACHE_DIR or own is choices[0] or not _is_writable(own))
        )
        self.folder = next(holders, None)
        self.was_kept = self.folder is not None
        self.folder = self.folder or next(filter(_is_writable, choices), None)

    def _files(self, folder: Path, *endings: str) -> list[Path]:
        names = [name for name in os.listdir(folder) if self.name in name and name.endswith(endings)]
        return [folder / name for name in sorted(names)]

    def _seal(self, folder: Path) -> Path:
        content = b"".join(own.read_bytes() for own in self._files(folder, ".nbi", ".nbc"))
        return folder / f"{self.name}.{zlib.crc32(content):08x}.ok"

    def _is_in(self, folder: Path) -> bool:
        try:
            return self._seal(folder).exists()
        except OSError:
            return False

    def clear(self) -> None:
        """Remove files that are damaged or were never sealed, so that they are written afresh."""
        for path in self._files(Path(self.get_cache_path()), ".nbi", ".nbc", ".ok"):
            path.unlink(missing_ok=True)

    def seal(self) -> None:
        WRITTEN.add(self.name)
        with contextlib.suppress(OSError):
            if self._files(folder := Path(self.get_cache_path()), ".nbc"):
                self._seal(folder).touch()

    @staticmethod
    def from_function(function: Any, _: str) -> "Locator | None":
        """Numba asks this of every function that it caches. Those of other packages have no locator."""
        return getattr(function, "fastglct_locator", None)

    def get_cache_path(self) -> str:
        return str(self.folder)

    def ensure_cache_path(self) -> None:
        os.makedirs(self.get_cache_path(), exist_ok=True)

    def get_source_stamp(self) -> str:
        """The name covers the sources. Their times would not survive being copied into an image."""
        return ""

    get_disambiguator = get_source_stamp


class _Serialiser(caching.CompileResultCacheImpl):
    def reduce(self, result: Any) -> tuple[Any, ...]:
        """Leave out the Python modules of the functions that a kernel calls. None of those uses an object."""
        return *super().reduce(result)[:-1], ()

    def rebuild(self, context: Any, payload: Any) -> Any:
        """Start Numba's runtime, which takes a compilation of its own, only for code that calls it."""
        _, _, (code, _) = payload[0]
        if b"NRT_" in code:
            rtsys.initialize(context)
        return super().rebuild(context, payload)


class KernelCache(caching.FunctionCache):
    """Numba's cache, but it loads a kernel without first importing all that only compiling needs.

    That would take several times as long as the rest of a first call.
    """

    _impl_class = _Serialiser

    def load_overload(self, signature: Any, context: Any) -> Any:
        return self._load_overload(signature, context)


# The supported way, NUMBA_CACHE_LOCATOR_CLASSES, replaces the locators of every other package. So ours joins
# that list only where the user has one.
caching.CacheImpl._locator_classes.insert(0, Locator)  # noqa: SLF001
if getattr(config, "CACHE_LOCATOR_CLASSES", ""):
    config.CACHE_LOCATOR_CLASSES = f"{__name__}.Locator,{config.CACHE_LOCATOR_CLASSES}"
