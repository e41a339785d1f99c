"""The commands' help, and the reporting of results and errors."""

import importlib
import json
import sys
from pathlib import Path
from types import SimpleNamespace
from typing import Any, NoReturn

import click

from .. import __version__
from . import options
from .reporting import USER_ERRORS, describe, reporting_warnings, say
from .spelling import as_option


@click.group(
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    invoke_without_command=True,
)
@click.version_option(__version__, prog_name="fastglct")
@click.pass_context
def cli(context: click.Context) -> None:
    """Graph linear canonical transforms of signals on products of graphs.

    \b
    Example:
      fastglct transform x.npy y.npy --graph ring:365 --graph edges.csv --params 0.8,0.6,-0.3
    """
    if context.invoked_subcommand is None:
        click.echo(context.get_help())


@cli.command(cls=options.Command)
@options.batch
@options.own(
    "--output-format",
    type=click.Choice(["npy", "npz", "mat", "csv", "tsv"], case_sensitive=False),
    help="Of those files. By default that of each IN, or npy if that cannot be written.",
)
@options.transform
@options.modes
@options.of_transform("--inverse", is_flag=True, help="Undo the transform with these options.")
@options.own("--real", is_flag=True, help="Write only the real part.")
@options.signal_file
@options.graph_file
@options.workers
@options.common
def transform(**given: Any) -> None:
    """Transform the signals in IN, and write the result to OUT.

    Files are .npy, .npz, .mat, .csv or .tsv. IN may also be gzipped text, .xlsx, Parquet, NetCDF or
    an image. From .npy to .npy, a batch may be larger than memory.

    \b
    Example:
      fastglct transform temperature.csv spectrum.csv --fill interpolate \\
          --graph ring:365 --graph edges.csv --params 0.8,0.6,-0.3
    """
    _run("jobs", "transform", _with_files(given))


def _with_files(given: dict[str, Any]) -> dict[str, Any]:
    sources, target = list(given["paths"]), None
    if given["output_dir"] is None:
        if len(sources) != 2 or given.get("output_format"):
            raise click.UsageError("expected IN and OUT, or any number of IN with --output-dir")
        target = sources.pop()
        if not sources[0].exists():
            raise click.UsageError(f"the file {sources[0]} does not exist")
    return given | {"sources": sources, "target": target}


@cli.command(cls=options.Command)
@options.batch
@options.own(
    "--target-nrms", type=float, metavar="ERROR", help="Keep every signal's NRMS within this, such as 0.05."
)
@options.own("--max-error", type=float, metavar="ERROR", help="Keep every value within this.")
@options.own(
    "--ratio",
    type=float,
    help="Keep this fraction of the coefficients, as the paper does. It is 0.1 if no error is stated.",
)
@options.transform
@options.own(
    "--metric",
    type=click.Choice(["nrms", "re", "cc"], case_sensitive=False),
    default="nrms",
    show_default=True,
    help="What to tune for, with --ratio.",
)
@options.own(
    "--budget", type=click.IntRange(1), default=200, show_default=True, help="Transforms to try in tuning."
)
@options.own("--seed", type=click.IntRange(0), default=0, show_default=True, help="For tuning.")
@options.own("--embed-basis", is_flag=True, help="Store the eigenvectors too, for an archive.")
@options.signal_file
@options.graph_file
@options.workers
@options.common
def compress(**given: Any) -> None:
    """Compress IN to a stated error, and write it to OUT, a .npz file.

    With no --params, --order or --method, it searches for the best transform, for each IN.

    \b
    Example:
      fastglct compress temperature.csv small.npz --fill interpolate \\
          --graph path:365 --graph edges.csv --target-nrms 0.05
    """
    _run("compression", "compress", _with_files(given) | {"output_format": "npz"})


@cli.command(cls=options.Command)
@options.files
@options.workers
@options.common
def decompress(**given: Any) -> None:
    """Reconstruct the signals in IN, with their labels, and write them to OUT, which may be an image.

    \b
    Example:
      fastglct decompress small.npz restored.csv
    """
    _run("compression", "decompress", given)


@cli.command(cls=options.Command)
@click.argument("graph")
@click.argument("target", metavar="OUT", type=click.Path(dir_okay=False, path_type=Path))
@click.argument("further_methods", metavar="", nargs=-1, type=options.METHOD)
@options.own("--modes", type=click.IntRange(1), metavar="K", help="Keep only the K lowest modes.")
@options.own(
    "--method",
    "methods",
    multiple=True,
    type=options.METHOD,
    help="The transforms to set up, one or more. By default gft and cmcccm, or gft alone with --modes.",
)
@options.factor
@options.graph_file
@options.common
def basis(**given: Any) -> None:
    """Solve GRAPH once, and save it with its basis in OUT, a .npz file that --graph then takes.

    GRAPH is as for --graph. The file's array `eigenvalues` is for any program that reads NumPy's format.

    \b
    Example:
      fastglct basis mesh.mtx mesh.npz --modes 200
    """
    further = given.pop("further_methods")
    if further and not given["methods"]:
        raise click.UsageError(f"got the extra argument {further[0]!r}; write --method before it")
    listed = {"graphs": [given["graph"]], "modes": [given["modes"]] if given["modes"] else []}
    _run("jobs", "basis", given | listed | {"methods": given["methods"] + further or None})


@cli.command(cls=options.Command)
@options.transform
@options.modes
@options.own("--batch", type=click.IntRange(1), default=1, show_default=True, help="The signals in one call.")
@options.own(
    "--dtype",
    type=click.Choice(["float64", "float32", "complex128", "complex64"]),
    default="float64",
    show_default=True,
)
@options.graph_file
@options.common
def explain(**given: Any) -> None:
    """Print each axis's route and its real multiplications.

    \b
    Example:
      fastglct explain --graph ring:365 --graph path:144 --params 0.8,0.6,-0.3
    """
    _run("jobs", "explain", given)


@cli.command(cls=options.Command)
@options.own(
    "--figure",
    type=click.Path(dir_okay=False, path_type=Path),
    default="fastglct-demo.png",
    show_default=True,
    help="Where to save the figure.",
)
@options.workers
@options.common
def demo(**given: Any) -> None:
    """Compress a year of real temperatures, remove a simulated chirp, and save a figure.

    \b
    Example:
      fastglct demo --figure weather.png
    """
    _run("demo", "demo", given)


@cli.command(cls=options.Command)
@options.as_json
def precompile(**given: Any) -> None:
    """Compile every kernel for this CPU, so that no later job has to. It takes two or three minutes.

    \b
    Example:
      NUMBA_CACHE_DIR=/opt/kernels fastglct precompile
    """
    _run("jobs", "precompile", given)


def _run(module: str, name: str, given: dict[str, Any]) -> None:
    """Run a job, which returns its summary for scripts and for people."""
    from .._limits import set_memory_limit
    from .._progress import announcing
    from .._support import spelled

    if given.get("memory_limit") is not None:
        set_memory_limit(given["memory_limit"])
    announcing.set(True)
    job = getattr(importlib.import_module(f".{module}", __package__), name)
    with spelled(as_option), reporting_warnings() as warnings:
        summary, text = job(SimpleNamespace(**given))
    # JSON has no infinity, which a metric can be.
    finite = json.loads(json.dumps(summary | {"warnings": warnings}), parse_constant=lambda _: None)
    click.echo(json.dumps(finite) if given["as_json"] else text)
    if summary.get("failed"):
        sys.exit(1)


def _fail(message: str, status: int) -> NoReturn:
    say("error", message)
    sys.exit(status)


def run() -> None:
    """Run the command. A user's error is one line on standard error."""
    if hasattr(sys.stdout, "reconfigure"):  # redirected on Windows, it has a code page that lacks most names
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        cli.main(prog_name="fastglct", standalone_mode=False)
    except click.ClickException as error:
        _fail(error.format_message(), error.exit_code)
    except USER_ERRORS as error:
        _fail(describe(error), 1)
