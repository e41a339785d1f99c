"""Errors and warnings, each as one line on standard error."""

import contextlib
import warnings
from collections.abc import Iterator

import click

#: What a user's files or options can cause. Anything else is our fault, and keeps its traceback.
USER_ERRORS = (OSError, MemoryError, ValueError, TypeError, ImportError)


def describe(error: BaseException) -> str:
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    return " ".join(f"{'out of memory. ' * isinstance(error, MemoryError)}{error}".split())


def say(kind: str, message: str) -> None:
    click.echo(f"fastglct: {kind}: {' '.join(message.split())}", err=True)


@contextlib.contextmanager
def reporting_warnings(prefix: str = "") -> Iterator[list[str]]:
    """Print the block's warnings once it has succeeded, and add them to the list that it was given."""
    messages: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        yield messages
    for message in dict.fromkeys(str(warning.message) for warning in caught):
        messages.append(message)
        say("warning", prefix + message)
