"""Matrix Market and GraphML, through SciPy and NetworkX."""

import io
import re
from pathlib import Path
from typing import Any

from ..._limits import require_memory
from ..._support import imported
from ..choosing import sparse_option
from ..text import marked_encoding, read_text
from .vertices import Listed

_INTEGER, _REAL = r"[-+]?\d+", r"[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|inf(?:inity)?|nan)"


def read_matrix_market(path: Path) -> Any:
    mminfo, mmread = imported("scipy.io").mminfo, imported("scipy.io").mmread
    text = read_text(path, marked_encoding(path) or "latin-1")
    rows, columns, entries, storage, field, symmetry = mminfo(io.BytesIO(text.encode()))
    require_memory(200 * (max(rows, columns) + entries), f"its {entries} entries in {rows} x {columns}")
    opening = re.match(r"(?:[ \t]*(?:%.*)?\n)*.*\n", text)
    assert opening is not None
    # SciPy stops at the first character that it does not know, and so would read 1,5 as 1.
    body = re.sub(r"(?<=[\d.])[dD](?=[-+]?\d)", "e", text[opening.end() :])
    values = {"pattern": [], "complex": [_REAL] * 2, "integer": [_INTEGER + r"(?:\.0*)?"]}.get(field, [_REAL])
    entry = r"[ \t]+".join([_INTEGER] * (2 if storage == "coordinate" else 0) + values)
    if bad := re.search(rf"(?mi)^(?![ \t]*(?:{entry}|%.*)?[ \t]*$).+", body):
        line = text.count("\n", 0, opening.end() + bad.start()) + 1
        fault = f"line {line}, {bad[0].strip()!r}, is no entry of a {field} matrix"
        raise ValueError(f"{fault}; decimals need a point")
    if storage == "array" and symmetry != "general":  # here SciPy would fill a short file with zeros
        present = len(re.findall(r"(?m)^[ \t]*[^%\s]", body))
        needed = rows * (rows + (-1 if symmetry == "skew-symmetric" else 1)) // 2
        if present < needed:
            raise ValueError(f"it has {present} of its {needed} numbers; it is truncated")
    return mmread(io.BytesIO((opening[0] + body).encode()), **sparse_option(mmread))


def read_graphml(path: Path, weight: str | None, unweighted: bool) -> Listed:
    nx, encoding = imported("networkx"), marked_encoding(path)
    text = read_text(path, encoding or "latin-1")  # with no mark, the XML declares its own encoding
    graph = nx.parse_graphml(text) if encoding else nx.read_graphml(io.BytesIO(text.encode("latin-1")))
    defaults = graph.graph.get("edge_default", {})
    names = {name for *_, data in graph.edges(data=True) for name in data} | set(defaults)
    key = next((name for name in sorted(names) if name.casefold() == (weight or "weight").casefold()), None)
    if weight is not None and key is None:
        raise ValueError(f"its edges have no attribute {weight!r}; they have {sorted(names)}")
    key = None if unweighted else key
    namings = [list(graph)]
    for attribute in ("name", "label", "Name", "Label"):
        own = [str(data[attribute]) for _, data in graph.nodes(data=True) if attribute in data]
        if len(set(own)) == len(graph):
            namings.append(own)
    if len(namings) > 1 and all(re.fullmatch(r"n\d+", node) for node in graph):  # as igraph numbers them
        namings[:2] = namings[1::-1]
    name_of = dict(zip(graph, namings[0], strict=True))
    usual = defaults.get(key, 1)
    edges = [(name_of[u], name_of[v], float(data.get(key, usual))) for u, v, data in graph.edges(data=True)]
    return Listed(namings[0], edges, graph.is_directed(), key, namings[1:], column=key)
