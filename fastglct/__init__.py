"""Fast multi-dimensional graph linear canonical transforms.

Names load on first use, so importing the package costs nothing and does not load Numba.
"""

__version__ = "0.3.0"


def __getattr__(name: str) -> object:
    """Hand over to `lazy_loader`, which reads the names from `__init__.pyi`.

    Even that waits for the first use, so that the command can catch Ctrl-C before anything is imported.
    """
    import lazy_loader

    load, _, names = lazy_loader.attach_stub(__name__, __file__)
    globals().update(__getattr__=load, __all__=[own for own in names if own not in ("plotting", "torch")])
    return globals()[name] if name == "__all__" else load(name)


def __dir__() -> list[str]:
    return [*__import__(__name__).__all__, "__version__"]
