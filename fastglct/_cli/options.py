"""The options that several commands share."""

import functools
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


class Modes(click.ParamType):  # type: ignore[type-arg]
    """A count, or 0 for all."""

    name = "modes"

    def convert(self, value: Any, param: Any, ctx: Any) -> int:
        if str(value).lower() != "all" and not re.fullmatch(r"[1-9]\d*", str(value)):
            self.fail(f"expected a count from 1, or `all`; got {value!r}", param, ctx)
        return 0 if str(value).lower() == "all" else int(value)


class _Option(click.Option):
    def __init__(self, *arguments: Any, section: str, **settings: Any) -> None:
        super().__init__(*arguments, **settings)
        self.section = section


class Command(click.Command):
    """Lists its options in sections."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[str, list[tuple[str, str]]] = {}
        for option in self.get_params(ctx):
            if isinstance(option, click.Option) and (record := option.get_help_record(ctx)):
                sections.setdefault(getattr(option, "section", "General"), []).append(record)
        for title, records in sections.items():
            with formatter.section(title):
                formatter.write_dl(records)


own, of_transform, _of_signal, _of_graphs, _general = (
    functools.partial(click.option, cls=_Option, section=title)
    for title in ("Options", "The transform", "Reading IN", "Reading graph files", "General")
)


def _group(*options: Decorator) -> Decorator:
    def decorate(command: Any) -> Any:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


def _choice(*names: str) -> Any:
    return click.Choice(names, case_sensitive=False)


METHOD = _choice("cmcccm", "cddhfs", "gft", "gfrft")


files = _group(
    click.argument("source", metavar="IN", type=click.Path(exists=True, dir_okay=False, path_type=Path)),
    click.argument("target", metavar="OUT", type=click.Path(dir_okay=False, path_type=Path)),
)

batch = _group(
    click.argument("paths", metavar="IN... [OUT]", nargs=-1, required=True, type=click.Path(path_type=Path)),
    own(
        "--output-dir",
        type=click.Path(file_okay=False, path_type=Path),
        help="In place of OUT: write a file here for each IN.",
    ),
)

_GRAPHS = (
    "ring:N, path:N, complete:N, comet:N[:DEGREE], low-stretch-tree:N, FILE[:ARRAY], knn:FILE[:K] for "
    "coordinates, or a file from `fastglct basis`."
)

factor = _group(
    of_transform(
        "--gso",
        multiple=True,
        type=_choice("laplacian", "adjacency", "normalized"),
        help="The shift operator: once, or for each graph. By default laplacian.",
    ),
    of_transform(
        "--chirp",
        multiple=True,
        type=_choice("spectral", "quadratic"),
        help="Once, or for each graph. By default spectral.",
    ),
    of_transform(
        "--grouping",
        multiple=True,
        type=_choice("local", "global"),
        help="The rule for equal eigenvalues: once, or for each graph. global gives the basis of 0.3.0 and "
        "earlier. By default local, or with --inverse the spectrum's own.",
    ),
    of_transform(
        "--centered", is_flag=True, help="Put the origin of each ring at its middle, as optics does."
    ),
)

modes = of_transform(
    "--modes",
    multiple=True,
    type=Modes(),
    metavar="K",
    help="Keep only the K lowest modes, for the GFT of a large graph. Once, for all but the rings and paths "
    "beside it; or for each graph, with `all` for a whole basis.",
)

transform = _group(
    of_transform(
        "--graph",
        "graphs",
        multiple=True,
        required=True,
        metavar="GRAPH",
        help=f"One for each graph axis, in order: {_GRAPHS}",
    ),
    of_transform(
        "--params", multiple=True, type=Numbers("a,b,c[,d]", float), help="Once, or once for each graph."
    ),
    of_transform(
        "--method",
        type=METHOD,
        help="The transform. By default cmcccm, or gfrft with --order.",
    ),
    of_transform(
        "--order", type=Numbers("alpha[,...]", float), help="The GFRFT's order, or one for each graph."
    ),
    of_transform(
        "--branch",
        type=_choice("principal", "hermite"),
        help="The GFRFT on rings: hermite is that of Candan, Kutay and Ozaktas. By default principal.",
    ),
    of_transform(
        "--zero-b-form",
        type=_choice("auto", "first", "second"),
        default="auto",
        help="The form of cmcccm when b = 0.",
    ),
    factor,
)

signal_file = _group(
    _of_signal(
        "--axes", type=Numbers("axis[,...]", int), help="The axis of each graph, from 0. By default the last."
    ),
    _of_signal("--array", metavar="NAME", help="Which array, sheet or variable of IN to read."),
    _of_signal("--format", metavar="ENDING", help="Read IN as if it had this ending, such as csv."),
    _of_signal(
        "--columns",
        metavar="A,B,...",
        help="The columns of data: names, numbers from 1, or ranges such as 3-7.",
    ),
    _of_signal("--long", metavar="TIME,NAME,VALUE", help="The three columns of a long table."),
    _of_signal(
        "--missing",
        multiple=True,
        metavar="VALUE",
        help="What marks a gap, such as -9999. It may be repeated.",
    ),
    _of_signal(
        "--fill",
        metavar="HOW",
        help="Fill gaps: interpolate, mean, zero or a number.",
    ),
    _of_signal("--fill-axis", type=int, metavar="AXIS", help="The axis to fill along. By default time."),
    _of_signal(
        "--labels-from",
        type=click.Path(exists=True, dir_okay=False, path_type=Path),
        help="Give IN the labels of this signal file, or of this plain list.",
    ),
    _of_signal("--delimiter", metavar="CHAR", help="Of IN: a character, tab or space."),
    _of_signal("--header/--no-header", default=None, help="Whether the first row of IN holds labels."),
    _of_signal("--row-labels/--no-row-labels", default=None, help="Whether its first column does."),
    _of_signal(
        "--skip-rows",
        type=click.IntRange(0),
        metavar="N",
        help="Lines of IN to pass over; 0 if it has no title.",
    ),
    _of_signal("--skip-footer", type=click.IntRange(0), metavar="N", help="Likewise, at its end."),
    _of_signal(
        "--comments/--no-comments", default=None, help="Whether lines that begin with # or % are comments."
    ),
)

graph_file = _group(
    _of_graphs("--encoding", metavar="NAME", help="Of all text files, such as cp1251."),
    _of_graphs("--decimal", type=_choice(".", ","), help="The decimal mark of all text files."),
    _of_graphs(
        "--graph-format",
        type=_choice("edges", "adjacency", "csv", "xlsx", "parquet", "mtx", "graphml", "npy", "npz", "mat"),
        help="What a graph's file is.",
    ),
    _of_graphs("--graph-delimiter", metavar="CHAR", help="As --delimiter, for graphs."),
    _of_graphs("--graph-header/--no-graph-header", default=None, help="As --header, for graphs."),
    _of_graphs("--graph-skip-rows", type=click.IntRange(0), metavar="N", help="As --skip-rows, for graphs."),
    _of_graphs("--graph-skip-footer", type=click.IntRange(0), metavar="N", help="Likewise, at their ends."),
    _of_graphs("--graph-comments/--no-graph-comments", default=None, help="As --comments, for graphs."),
    _of_graphs("--weight", metavar="NAME", help="The column or attribute that holds edge weights."),
    _of_graphs("--unweighted", is_flag=True, help="Give every edge the weight 1."),
    _of_graphs(
        "--distances", is_flag=True, help="Turn listed distances d into the weights exp(-(d / mean)^2)."
    ),
    _of_graphs("--directed", is_flag=True, help="Read each line of an edge list as one direction."),
    _of_graphs("--symmetrize", is_flag=True, help="Use (A + A.T) / 2."),
)

workers = _general("--workers", type=int, metavar="N", help="Threads. By default all cores.")

as_json = _general("--json", "as_json", is_flag=True, help="Print the summary as JSON.")

common = _group(
    _general("--memory-limit", type=Size(), help="For one set-up step or array read. By default 8GiB."),
    as_json,
)
