"""Compiling every kernel ahead of its first use."""

import pkgutil
from pathlib import Path

from .._progress import compiling_is_shown, progress_bar
from .._support import imported
from . import kernels
from .kernels import compiler, disk


def precompile(*, progress: bool | None = None) -> list[Path]:
    """Compile every kernel for this CPU and keep it on disk, so that no later job compiles.

    It takes two or three minutes, unless it has been done. Run it when you build an image, or once on
    each kind of node in a cluster. The folder may then be read-only.

    Parameters
    ----------
    progress : bool, optional
        Whether to show a progress bar. By default, on a terminal.

    Returns
    -------
    list of pathlib.Path
        The folders that hold the kernels; as a rule, one. ``NUMBA_CACHE_DIR`` chooses it.

    Raises
    ------
    OSError
        If a kernel could not be kept.

    Examples
    --------
    >>> fg.precompile()  # doctest: +SKIP
    [PosixPath('/opt/kernels/fastglct')]
    """
    for module in pkgutil.walk_packages(kernels.__path__, f"{kernels.__name__}."):
        imported(module.name)
    jobs = [(build, variant) for build, variants in compiler.KERNELS.items() for variant in variants]
    found = []
    with progress_bar(len(jobs), "compiling", "kernel", progress) as bar, compiling_is_shown():
        for build, variant in jobs:
            found.append(_kept(build, variant))
            bar.update()
    return list(dict.fromkeys(found))


def _kept(build: compiler.Builder, variant: compiler.Variant) -> Path:
    place = compiler.locator(build, variant)
    if place.folder and not place.was_kept:
        disk.WRITTEN.discard(place.name)
        build(*variant)
    if place.folder and (place.was_kept or place.name in disk.WRITTEN):
        return place.folder
    raise OSError(
        f"a kernel could not be kept in {place.folder or ' or '.join(map(str, disk.folders()))}; set "
        "NUMBA_CACHE_DIR to a writable folder with 20 MB free, and start a new process"
    )
