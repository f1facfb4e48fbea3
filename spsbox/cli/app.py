"""The list of commands, and the entry point."""

import atexit
import gc
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

from spsbox import __version__
from spsbox.cli import (
    bench,
    box,
    compile,
    contains,
    demo,
    intervals,
    network,
    output,
    pave,
    plot,
    predict,
    sums,
    verify,
)
from spsbox.cli.command import as_command


class _Command(TyperCommand):
    def get_help_option(self, ctx: Any) -> Any:
        return _as_switch(super().get_help_option(ctx))


class _Group(TyperGroup):
    def get_help_option(self, ctx: Any) -> Any:
        return _as_switch(super().get_help_option(ctx))


def _as_switch(option: Any) -> Any:
    """typer would list it as --help <bool>."""
    option.metavar = " "
    return option


app = typer.Typer(
    cls=_Group,
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)

app.command("demo")(as_command(demo.demo))
app.command("intervals")(as_command(intervals.intervals, searches=True))
app.command("test")(as_command(intervals.test))
app.command("box")(as_command(box.box, searches=True))
app.command("pave")(as_command(pave.pave))
app.command("contains")(as_command(contains.contains))
app.command("predict")(as_command(predict.predict, searches=True))
app.command("verify")(as_command(verify.verify))
app.command("plot")(as_command(plot.plot))
app.command("sums")(as_command(sums.sums))
app.command("bench")(as_command(bench.bench, threaded_blas=True))  # or its grid would be held back
app.command("network")(as_command(network.network))
app.command("compile")(as_command(compile.compile_kernels))
for _info in app.registered_commands:
    _info.cls = _Command


def _show_version(asked: bool) -> None:
    if asked:
        output.show(f"spsbox {__version__}")
        raise typer.Exit


@app.callback()
def _top(
    version: Annotated[
        bool,
        typer.Option(
            "--version", metavar=" ", help="Print the version.", callback=_show_version, is_eager=True
        ),
    ] = False,
) -> None:
    """Confidence intervals and regions for linear regression that keep their level with any number of rows.

    The method is Sign-Perturbed Sums (SPS). It needs no normal or equal noise.

    The noise must be symmetric about zero, independent from row to row, and independent of the regressors.

    Start with: spsbox demo
    """


def main() -> None:
    gc.set_threshold(50_000)  # importing makes many objects and no garbage
    atexit.register(gc.freeze)  # and the last collection would only delay the exit
    output.prepare_streams()
    app(prog_name="spsbox")
