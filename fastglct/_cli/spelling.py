"""How the command spells the library's arguments in its messages."""

import shlex

GRAPH_OPTIONS = ("format", "delimiter", "header", "skip_rows", "skip_footer", "comments")


def as_option(name: str, value: object) -> str:
    if name == "paths" and isinstance(value, tuple):
        return " ".join(f"--graph path:{n}" for n in value)
    if name == "methods" and isinstance(value, tuple):
        return as_option("method", list(value))
    flag = name.replace("_", "-")
    if value is None or isinstance(value, bool):
        return f"--no-{flag}" if value is False else f"--{flag}"
    if isinstance(value, list):  # an option that is repeated
        return " ".join(as_option(name, own) for own in value)
    if isinstance(value, tuple):
        value = ",".join(map(str, value))
    return f"--{flag} {shlex.quote(f'{value:.9g}' if isinstance(value, float) else str(value))}"


def as_graph_option(file: str, name: str, value: object) -> str:
    """Spell an argument that is about this graph's file."""
    if name in ("array", "knn"):
        return f"--graph {file}:NAME" if name == "array" else f"--graph knn:{file}[:K]"
    if name == "k":
        return f"K = {value}"
    return as_option(f"graph_{name}" if name in GRAPH_OPTIONS else name, value)
