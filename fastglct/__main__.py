"""Runs the command as `python -m fastglct`."""

from ._cli.main import main

if __name__ == "__main__":
    main()
