"""Replacing a file whole, or not at all."""

import contextlib
import errno
import functools
import mmap
import os
import secrets
import stat
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from pathlib import Path
from typing import BinaryIO

PathLike = str | os.PathLike[str]
#: Larger files are left to the system's write-back, as `cp` leaves them: syncing would dominate.
_SYNC_UP_TO = 1 << 26
_ACCESS_LIST = "system.posix_acl_access"
#: Each temporary file, with the functions that close what is open on it.
_unfinished: dict[Path, list[Callable[[], object]]] = {}


def discard(*temporaries: Path) -> None:
    """Remove these temporary files; with none given, all that are being written."""
    for temporary in temporaries or list(_unfinished):
        with contextlib.suppress(OSError):
            try:
                temporary.unlink()
            except PermissionError:  # Windows keeps a file that is open or mapped
                for close in _unfinished.get(temporary, [])[::-1]:
                    close()
                temporary.unlink()
        _unfinished.pop(temporary, None)


@contextlib.contextmanager
def mapped(file: BinaryIO, length: int) -> Iterator[Callable[[], AbstractContextManager[mmap.mmap]]]:
    """Map a file of `replacing`. Yields a function whose context lends the map for one write.

    Ctrl-C may close the map, and a thread that was writing to it would crash. So both take a lock, and a
    later write finds it closed. The lock is reentrant: a signal's handler interrupts the main thread, and
    then ends the process.
    """
    mapping, lock = mmap.mmap(file.fileno(), length), threading.RLock()

    @contextlib.contextmanager
    def lend() -> Iterator[mmap.mmap]:
        with lock:
            yield mapping

    def close() -> None:
        with lock:
            mapping.close()

    _unfinished[Path(file.name)].append(close)
    try:
        yield lend
    finally:
        close()


def check_replaceable(path: PathLike) -> os.stat_result | None:
    """Refuse what a rename would replace against its owner's wish. Return its status, if it exists."""
    try:
        status = os.stat(path)
    except FileNotFoundError:
        return None
    if not stat.S_ISREG(status.st_mode):
        raise ValueError(f"{path} exists and is not a regular file; expected the name of a file to write")
    if not (status.st_mode & 0o222 and os.access(path, os.W_OK)):
        raise PermissionError(errno.EACCES, "the file is read-only, so it was not replaced", os.fspath(path))
    return status


def _inherit_access(descriptor: int, target: Path, old: os.stat_result) -> None:
    """Give a new file the old one's owner, group, access list and mode, and never a wider audience."""
    if not hasattr(os, "fchown"):
        return
    for owner in old.st_uid, -1:  # only root may give a file away
        with contextlib.suppress(OSError):
            os.fchown(descriptor, owner, old.st_gid)
            break
    if hasattr(os, "setxattr"):
        with contextlib.suppress(OSError):  # one that the folder handed down
            os.removexattr(descriptor, _ACCESS_LIST)
        with contextlib.suppress(OSError):
            os.setxattr(descriptor, _ACCESS_LIST, os.getxattr(target, _ACCESS_LIST))
    mode = old.st_mode & 0o777
    if os.fstat(descriptor).st_gid != old.st_gid:
        mode &= ~0o070 | (mode & 0o007) << 3
        warnings.warn(
            f"{target} could not keep its group, so the new group has no more access than others",
            stacklevel=2,
        )
    with contextlib.suppress(OSError):  # some file systems have no modes
        os.fchmod(descriptor, mode)


def _rename(temporary: Path, target: Path) -> None:
    try:
        temporary.replace(target)
    except PermissionError as error:
        cause = "another program may have it open, or a large array may still be mapped on it"
        raise PermissionError(error.errno, f"{error.strerror}, so it was not replaced; {cause}") from None


@contextlib.contextmanager
def replacing(path: PathLike) -> Iterator[BinaryIO]:
    """Open a temporary file beside `path`, and rename it to `path` only if the block succeeds."""
    target, old = Path(os.path.realpath(path)), check_replaceable(path)
    stem = os.fsencode(target.name)[:64].decode(errors="ignore")  # a name's limit is in bytes
    temporary = target.with_name(f".{stem}.{secrets.token_hex(6)}.tmp")
    closers = _unfinished[temporary] = []
    try:
        # Access is checked on opening, so a file that may be private must be so from its creation.
        with open(temporary, "x+b", opener=functools.partial(os.open, mode=0o600 if old else 0o666)) as file:
            closers.append(file.raw.close)  # with no flush, which would wait for the write that it interrupts
            if old:
                _inherit_access(file.fileno(), target, old)
            yield file
            file.flush()
            if os.fstat(file.fileno()).st_size <= _SYNC_UP_TO:
                os.fsync(file.fileno())
        _rename(temporary, target)
    except OSError as error:
        if error.errno is None or error.filename not in (None, str(temporary)):
            raise
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None
    finally:
        discard(temporary)
