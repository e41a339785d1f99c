"""Progress bars for long work."""

import contextlib
import sys
from types import SimpleNamespace
from typing import Any


def progress_bar(total: int, description: str, unit: str, show: bool | None = None) -> Any:
    """Return a context whose `update` moves a bar on standard error; by default, only on a terminal."""
    if not (sys.stderr is not None and sys.stderr.isatty() if show is None else show):
        return contextlib.nullcontext(SimpleNamespace(update=lambda count=1: None))
    from tqdm import tqdm

    return tqdm(total=total, desc=description, unit=unit, unit_scale=unit == "B", leave=False)
