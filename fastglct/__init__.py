"""Fast multi-dimensional graph linear canonical transforms.

Names load on first use, so importing the package costs nothing and does not load Numba.
"""

from ._critical import critical_section as _critical_section

__version__ = "0.4.0"


def __getattr__(name: str) -> object:
    """Load a name that `__init__.pyi` lists.

    Even `lazy_loader` waits for the first use, so that the command can catch Ctrl-C before any slow import.
    """
    if name.startswith("_") and name != "__all__":  # imports ask for such names, and must not wait
        raise AttributeError(f"No fastglct attribute {name}")
    with _critical_section():
        import lazy_loader

        load, _, names = lazy_loader.attach_stub(__name__, __file__)
        globals()["__all__"] = [own for own in names if own not in ("fft", "plotting", "torch")]
        if name != "__all__":
            globals()[name] = load(name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__import__(__name__).__all__, "__version__"]
