"""Starts the command. Nothing slow is imported before Ctrl-C is taken care of."""

import os
import signal
import sys


def _interrupted(number: int, _: object) -> None:
    """Leave at once. An exception would be lost if it struck in a callback of the compiler's."""
    getattr(
        sys.modules.get("fastglct._storage.atomic"), "discard", bool
    )()  # if unloaded, it has written nothing
    os.write(2, b"fastglct: error: interrupted\n")
    os._exit(128 + number)


def main() -> None:
    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) != signal.SIG_IGN:
            signal.signal(getattr(signal, name), _interrupted)
    from ._cli.main import run

    run()


if __name__ == "__main__":
    main()
