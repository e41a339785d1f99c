"""Reading what `Factor.save` wrote."""

import zipfile
from collections.abc import Mapping
from typing import Any

from .._labels.encoding import decoded
from .._labels.pairing import Shuffled
from .._storage.atomic import PathLike
from .._storage.numpy_files import json_header, open_archive
from .._support import Array, check_integer
from . import bases
from .factor import Factor, from_record
from .intake import DEFAULT_GROUPING, Nodes
from .record import FactorRecord
from .saving import FORMAT, VERSION
from .stored import FactorReader, grouping_in

_KIND = "a saved factor"


def load_factor(path: PathLike) -> Factor:
    """Load a file that `Factor.save` wrote. Its basis is used as it is, and nothing is unpickled.

    Parameters
    ----------
    path : path-like

    Raises
    ------
    ValueError
        If the file is damaged, of another kind, of a newer version or past the memory limit.

    Examples
    --------
    >>> size = fg.Factor(nx.wheel_graph(50), modes=3).save("wheel.npz")
    >>> fg.load_factor("wheel.npz")
    <Factor: general, n=50, gso='laplacian', chirp='spectral', modes=3>
    """
    with open_archive(path, _KIND) as archive:
        archive.check_names()
        header = json_header(archive)
        if header.get("format") != FORMAT:
            raise ValueError(f"it was not written by Factor.save; {_what_else(header, archive)}")
        if header["version"] != VERSION:
            raise ValueError(
                f"it has format version {header['version']}, and this release reads version {VERSION}; a "
                "newer fastglct is needed"
            )
        if lost := set(header["arrays"]) - set(archive):
            raise ValueError(f"it is damaged, as it lacks its array {min(lost)!r}")
        return from_record(_record(header, archive))


def is_saved_factor(path: PathLike) -> bool:
    """Tell by the header, whatever the file's name."""
    if not zipfile.is_zipfile(path):
        return False
    with open_archive(path, "a NumPy archive") as archive:
        return json_header(archive).get("format") == FORMAT


def _what_else(header: dict[str, Any], archive: Mapping[str, Array]) -> str:
    if header.get("format") == "fastglct-compressed":
        return "it is a compressed signal, which load_compressed opens"
    return f"its arrays are {sorted(archive)[:8]}. For an adjacency matrix, use Factor(read_graph(path))"


def _record(header: dict[str, Any], arrays: Mapping[str, Array]) -> FactorRecord:
    n = check_integer("its count of vertices", header["n"], minimum=1)
    reader = FactorReader(header, arrays)
    structure, gso, chirp = reader.graph()
    basis: bases.Basis | None
    if "modes" in header:
        if check_integer("its count of modes", header["modes"], minimum=1) > n:
            raise ValueError(f"it has {header['modes']} modes on {n} vertices")
        basis = bases.PartialBasis(*reader.matrix("gft", header["modes"]))
    elif structure is None or reader.has("gft"):
        basis = reader.whole_basis()
    elif not (basis := bases.fast_basis(structure, str(gso), bool(header.get("centered")))):
        raise ValueError("it is damaged, as it lacks its array 'gft'")
    has_values = structure is not None or reader.has("eigenvalues")
    eigenvalues = reader.array("eigenvalues", "fc", (basis.modes,)) if has_values else None
    is_global = "grouping" in header and grouping_in(header) == "global"
    record = FactorRecord(
        basis, chirp, structure, gso, eigenvalues, "global" if is_global else DEFAULT_GROUPING
    )
    reader.adopt_into(record)
    record.labels = _nodes(header)
    record.mass = reader.array("mass", "f", (n,)) if reader.has("mass") else None
    return record


def _nodes(header: dict[str, Any]) -> Nodes | None:
    if "nodes" not in header:
        return None
    nodes = (Shuffled if header.get("shuffled") else tuple)(map(decoded, header["nodes"]))
    if not len(nodes) == len(set(nodes)) == header["n"]:
        raise ValueError(f"it has {len(set(nodes))} different names for {header['n']} vertices")
    return nodes
