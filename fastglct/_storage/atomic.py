"""Replacing a file whole, or not at all."""

import contextlib
import os
import secrets
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

PathLike = str | os.PathLike[str]
#: Larger files are left to the system's write-back, as `cp` leaves them: syncing would dominate.
_SYNC_UP_TO = 1 << 26
_unfinished: set[Path] = set()


def discard(*temporaries: Path) -> None:
    """Remove these temporary files; with none given, all that are being written."""
    for temporary in temporaries or list(_unfinished):
        with contextlib.suppress(OSError):
            temporary.unlink()
        _unfinished.discard(temporary)


@contextlib.contextmanager
def replacing(path: PathLike) -> Iterator[BinaryIO]:
    """Open a temporary file beside `path`, and rename it to `path` only if the block succeeds."""
    target = Path(os.path.realpath(path))
    if target.exists() and not target.is_file():
        raise ValueError(f"{path} exists and is not a regular file; expected the name of a file to write")
    temporary = target.with_name(f".{target.name[:100]}.{secrets.token_hex(6)}.tmp")
    _unfinished.add(temporary)
    try:
        with temporary.open("x+b") as file:
            yield file
            file.flush()
            if os.fstat(file.fileno()).st_size <= _SYNC_UP_TO:
                os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, temporary)
        temporary.replace(target)
    except OSError as error:
        if error.errno is None or error.filename not in (None, str(temporary)):
            raise
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None
    finally:
        discard(temporary)
