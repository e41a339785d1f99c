"""Where compiled kernels are kept.

Numba passes over a folder that it cannot write to, even if that holds the kernel, and its file names are
too long for some Windows installations. So our kernels bring their own cache locator.
"""

import contextlib
import functools
import hashlib
import os
import sys
import tempfile
from collections.abc import Iterator
from importlib import resources
from pathlib import Path
from typing import Any

import llvmlite
import numba
from numba import config
from numba.core import caching

from . import host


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
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder):
            return True
    except OSError:
        return False


class Locator:
    """A kernel's place: the first folder that has it or can take it. Numba calls the last five methods."""

    def __init__(self, *identity: object) -> None:
        #: One for each variant, so processes that compile different variants never share an index.
        self.name = "k" + hashlib.sha256(_fingerprint() + repr(identity).encode()).hexdigest()[:13]
        self.folder = next((own for own in folders() if self._is_in(own) or _is_writable(own)), None)

    def _files(self, folder: Path) -> list[str]:
        try:
            return [name for name in os.listdir(folder) if self.name in name]
        except OSError:
            return []

    def _is_in(self, folder: Path) -> bool:
        return {".nbi", ".nbc"} <= {name[-4:] for name in self._files(folder)}

    @property
    def is_kept(self) -> bool:
        return self.folder is not None and self._is_in(self.folder)

    def forget(self) -> None:
        """Remove files that could not be loaded, so that they are written afresh."""
        for name in self._files(self.folder) if self.folder else ():
            with contextlib.suppress(OSError):
                os.unlink(os.path.join(self.get_cache_path(), name))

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


# The supported way, NUMBA_CACHE_LOCATOR_CLASSES, would replace the locators of every other package.
caching.CacheImpl._locator_classes.insert(0, Locator)  # noqa: SLF001
