"""The options that several commands share."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

Decorator = Callable[[Any], Any]


class Numbers(click.ParamType):  # type: ignore[type-arg]
    """Numbers with commas between them."""

    def __init__(self, name: str, kind: type) -> None:
        self.name, self.kind = name, kind

    def convert(self, value: Any, param: Any, ctx: Any) -> tuple[Any, ...]:
        try:
            return tuple(map(self.kind, value.strip("()[] ").replace("\u2212", "-").split(",")))
        except ValueError:
            self.fail(
                f"expected {'integers' if self.kind is int else 'numbers'} with commas between them; "
                f"got {value!r}",
                param,
                ctx,
            )


class Size(click.ParamType):  # type: ignore[type-arg]
    name = "size"

    def convert(self, value: Any, param: Any, ctx: Any) -> int:
        match = re.fullmatch(r"(\d+\.?\d*) *([kmgt]?)(?:i?b)?", value.lower())
        if not match:
            self.fail(f"expected a size such as 500MiB or 16GiB; got {value!r}", param, ctx)
        return int(float(match[1]) * 1024 ** " kmgt".index(match[2] or " "))


def _group(*options: Decorator) -> Decorator:
    def decorate(command: Any) -> Any:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


def _choice(*names: str) -> Any:
    return click.Choice(names, case_sensitive=False)


files = _group(
    click.argument("source", metavar="IN", type=click.Path(exists=True, dir_okay=False, path_type=Path)),
    click.argument("target", metavar="OUT", type=click.Path(dir_okay=False, path_type=Path)),
)

transform = _group(
    click.option(
        "--graph",
        "graphs",
        multiple=True,
        required=True,
        metavar="GRAPH",
        help="One for each graph axis, in order: ring:N, path:N, complete:N, comet:N[:DEGREE], "
        "low-stretch-tree:N, FILE[:ARRAY], or knn:FILE[:K] for coordinates.",
    ),
    click.option(
        "--params", multiple=True, type=Numbers("a,b,c[,d]", float), help="Once, or once for each graph."
    ),
    click.option(
        "--method",
        type=_choice("cmcccm", "cddhfs", "gft", "gfrft"),
        help="The transform. By default cmcccm, or gfrft with --order.",
    ),
    click.option(
        "--order", type=Numbers("alpha[,...]", float), help="The GFRFT's order, or one for each graph."
    ),
    click.option(
        "--branch",
        type=_choice("principal", "hermite"),
        help="The GFRFT on rings: hermite is the classical one. By default principal.",
    ),
    click.option(
        "--zero-b-form",
        type=_choice("auto", "first", "second"),
        default="auto",
        help="The form of cmcccm when b = 0.",
    ),
    click.option(
        "--gso",
        multiple=True,
        type=_choice("laplacian", "adjacency", "normalized"),
        help="The shift operator: once, or for each graph. By default laplacian.",
    ),
    click.option(
        "--chirp",
        multiple=True,
        type=_choice("spectral", "quadratic"),
        help="Once, or for each graph. By default spectral.",
    ),
    click.option(
        "--centered", is_flag=True, help="Put the origin of each ring at its middle, as optics does."
    ),
)

signal_file = _group(
    click.option(
        "--axes", type=Numbers("axis[,...]", int), help="The axis of each graph, from 0. By default the last."
    ),
    click.option("--array", metavar="NAME", help="Which array, sheet or variable of IN to read."),
    click.option("--format", metavar="ENDING", help="Read IN as if it had this ending, such as csv."),
    click.option(
        "--columns",
        metavar="A,B,...",
        help="The columns of data: names, numbers from 1, or ranges such as 3-7.",
    ),
    click.option("--long", metavar="TIME,NAME,VALUE", help="The three columns of a long table."),
    click.option(
        "--missing",
        multiple=True,
        metavar="VALUE",
        help="What marks a gap, such as -9999. It may be repeated.",
    ),
    click.option(
        "--fill",
        metavar="HOW",
        help="Fill gaps: interpolate, mean, zero or a number.",
    ),
    click.option("--fill-axis", type=int, metavar="AXIS", help="The axis to fill along. By default time."),
    click.option(
        "--labels-from",
        type=click.Path(exists=True, dir_okay=False, path_type=Path),
        help="Give IN the labels of this signal file, or of this plain list.",
    ),
    click.option("--delimiter", metavar="CHAR", help="Of IN: a character, tab or space."),
    click.option("--header/--no-header", default=None, help="Whether the first row of IN holds labels."),
    click.option("--row-labels/--no-row-labels", default=None, help="Whether its first column does."),
    click.option(
        "--skip-rows", type=click.IntRange(0), default=0, metavar="N", help="Lines of IN to pass over."
    ),
    click.option(
        "--skip-footer", type=click.IntRange(0), default=0, metavar="N", help="Likewise, at its end."
    ),
)

graph_file = _group(
    click.option("--encoding", metavar="NAME", help="Of all text files, such as cp1251."),
    click.option("--decimal", type=_choice(".", ","), help="The decimal mark of all text files."),
    click.option(
        "--graph-format",
        type=_choice("edges", "adjacency", "csv", "xlsx", "mtx", "graphml", "npy", "npz", "mat"),
        help="What a graph's file is.",
    ),
    click.option("--graph-delimiter", metavar="CHAR", help="As --delimiter, for graphs."),
    click.option("--graph-header/--no-graph-header", default=None, help="As --header, for graphs."),
    click.option(
        "--graph-skip-rows",
        type=click.IntRange(0),
        default=0,
        metavar="N",
        help="As --skip-rows, for graphs.",
    ),
    click.option("--weight", metavar="NAME", help="The column or attribute that holds edge weights."),
    click.option("--unweighted", is_flag=True, help="Give every edge the weight 1."),
    click.option("--directed", is_flag=True, help="Read each line of an edge list as one direction."),
    click.option("--symmetrize", is_flag=True, help="Use (A + A.T) / 2."),
)

workers = click.option("--workers", type=int, metavar="N", help="Threads. By default all cores.")

common = _group(
    click.option("--memory-limit", type=Size(), help="For one set-up step or array read. By default 8GiB."),
    click.option("--json", "as_json", is_flag=True, help="Print the summary as JSON."),
)
