"""Holding Ctrl-C back from Python code that C calls, where its exception would be lost."""

import contextlib
import signal
import threading
from collections.abc import Iterator
from typing import Any


@contextlib.contextmanager
def signals_deferred() -> Iterator[None]:
    """Run the handlers of the signals that arrive in this block at its end."""
    arrived: list[tuple[Any, ...]] = []
    with contextlib.ExitStack() as stack:
        stack.callback(lambda: [handler(number, frame) for handler, number, frame in arrived])
        if threading.current_thread() is threading.main_thread():
            for number in signal.valid_signals():
                if callable(handler := signal.getsignal(number)):
                    stack.callback(signal.signal, number, handler)
                    signal.signal(number, lambda *event, held=handler: arrived.append((held, *event)))  # type: ignore[misc]
        yield
