"""The `refmv` command. Commands import NumPy, Numba and JPype only once they run."""

import gc
import os
import sys
from collections.abc import Callable, Sequence
from typing import Annotated

import typer

import refmv
from refmv.cli import (
    bench,
    compile,
    connections,
    convert,
    describe,
    export,
    fetch,
    links,
    multiply,
    pagerank,
    rank,
    stats,
)
from refmv.cli.arguments import Command, Commands, read_arguments_as_utf8
from refmv.cli.interrupts import end_promptly_on_signals
from refmv.cli.options import with_option_groups
from refmv.runtime import startup
from refmv.runtime.resources import share_one_heap

_EXAMPLES: dict[Callable[..., None], str] = {
    pagerank.pagerank: "cnr.refmv --top 20 --labels cnr-2000.urls.gz",
    rank.rank: "cnr.refmv --by harmonic --by pagerank --top 20",
    convert.convert: "cnr-2000-t -o cnr.refmv",
    describe.describe: "cnr.refmv --plot cnr.pdf --law cnr-2000",
    connections.components: "cnr.refmv --weak -o components.csv",
    connections.distances: "cnr.refmv --source 1000",
    stats.stats: "cnr-2000-hc cnr.refmv",
    links.links: "cnr.refmv 1000 --in",
    bench.bench: "cnr-2000-t --method file --method biclique --window 7 --window 255",
    multiply.multiply: "cnr.refmv vectors.npy -o answers.npy",
    export.export: "cnr-2000 --format arcs -o links.tsv",
    fetch.fetch: "cnr-2000-hc-t --labels",
    compile.compile: "--quiet",
}


def application(arguments: Sequence[str] = ()) -> typer.Typer:
    """With only the command that the arguments name, if any: each takes time to set up."""
    app = typer.Typer(
        name="refmv",
        cls=Commands,
        callback=_refmv,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["--help", "-h"]},
        epilog="Example: refmv pagerank cnr-2000-t --top 10",
    )
    for command in [c for c in _EXAMPLES if c.__name__ in arguments[:1]] or _EXAMPLES:
        epilog = f"Example: refmv {command.__name__} {_EXAMPLES[command]}"
        app.command(cls=Command, epilog=epilog)(with_option_groups(command))
    return app


def _print_version(asked: bool) -> None:
    if asked:
        print(f"refmv {refmv.__version__}")
        raise typer.Exit


def _refmv(
    version: Annotated[
        bool,
        typer.Option(
            "--version", help="Print the version.", callback=_print_version, is_eager=True
        ),
    ] = False,
) -> None:
    """PageRank and matrix-vector products on compressed web graphs."""


def main() -> None:
    read_arguments_as_utf8()
    for name, mode in (("stdin", "r"), ("stdout", "w"), ("stderr", "w")):
        if getattr(sys, name) is None:  # the shell closed it
            setattr(sys, name, open(os.devnull, mode))  # noqa: SIM115
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # unused here, and its threads spin
    startup.needless += "scipy.linalg.cython_blas", "cffi"  # a fifth of a warm run
    share_one_heap()
    gc.set_threshold(200_000)  # importing Numba would spend much of its time collecting
    with end_promptly_on_signals():
        try:
            application(sys.argv[1:])(prog_name="refmv")
        except SystemExit as end:  # Typer and Rich fail a run whose help nobody read to the end
            if not isinstance(end.__context__, BrokenPipeError) or end.__context__.__context__:
                raise
        finally:
            gc.freeze()  # and so would exiting
