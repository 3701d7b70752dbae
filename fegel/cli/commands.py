"""The commands and their flags. Each imports what it needs, so that `--help` answers at once."""

import io
import os
import sys
from collections.abc import Sequence
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option
from typer.core import TyperGroup

import fegel
from fegel.cli import ranks, terminal
from fegel.cli.options import CASE_HELP, CaseArgument, CompareFlags, DataFlags, RunFlags, Verbose
from fegel.cli.parsing import Command, with_flag_groups
from fegel.runtime.imports import quick_imports

_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


class _Commands(TyperGroup):
    def invoke(self, ctx: Any) -> Any:
        try:
            return super().invoke(ctx)
        except (KeyboardInterrupt, EOFError) as error:  # Typer would swallow their explanation.
            raise typer.Exit(terminal.report(error)) from None


app = typer.Typer(
    cls=_Commands,
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog="To begin, run `fegel optimize`; then `fegel init`, and edit the case that it writes.",
)


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit status."""
    _prepare_process()
    if not ranks.launched_rank():
        return _status_of(argv)
    with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
        status = _status_of(argv)
    # Until MPI has started nothing holds the ranks together, and the first to fail would have
    # the launcher kill rank 0 before it has said why.
    return status if ranks.connected() else 0


def _prepare_process() -> None:
    """Set up threads and the output's encoding, before any library that reads them loads."""
    # The matrices are small: BLAS threads only fight each other, and MPI's ranks, for the cores.
    for name in _THREAD_VARIABLES:
        os.environ.setdefault(name, os.environ.get("OMP_NUM_THREADS", "1"))
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")  # It would read every package's list.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


def _status_of(argv: Sequence[str] | None) -> int:
    try:
        app(argv, prog_name="fegel")
    except SystemExit as stop:
        return int(stop.code or 0)
    except (Exception, KeyboardInterrupt) as error:
        return terminal.report(error)
    return 0


def _show_version(asked: bool) -> None:
    if asked:
        terminal.say(f"fegel {fegel.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
    verbose: Verbose = False,
) -> None:
    """Computes the drug loading that gives a swelling hydrogel the release you want."""


@app.command(cls=Command)
@app.command("optimise", cls=Command, hidden=True)
@with_flag_groups
def optimize(
    *,
    case: CaseArgument = None,
    advise: Annotated[
        bool, Option("--advise", help="Also find the changes to the device that close the gap.")
    ] = False,
    flags: RunFlags,
) -> None:
    """Find the loading whose release is closest to the target."""
    with quick_imports():
        from fegel.cli.studies import Request, run

    run("optimize", Request(case, flags), advise=advise)


@app.command(cls=Command)
@with_flag_groups
def simulate(*, case: CaseArgument = None, flags: RunFlags) -> None:
    """Compute the release of a given loading."""
    with quick_imports():
        from fegel.cli.studies import Request, run

    run("simulate", Request(case, flags))


@app.command(cls=Command)
@with_flag_groups
def sweep(
    *,
    vary: Annotated[
        list[str],
        Option(
            "--vary",
            metavar="KEY=VALUES",
            help="A,B,C or FROM..TO:COUNT[:log], as shape.radius=1mm..4mm:7. Repeatable.",
        ),
    ],
    case: CaseArgument = None,
    flags: RunFlags,
) -> None:
    """Optimize for every combination of values.

    A sweep that was interrupted resumes when it is run again with the same folder.
    """
    from fegel.cli import studies

    studies.sweep(studies.Request(case, flags), vary)


@app.command(cls=Command)
@with_flag_groups
def fit(
    *,
    case: Annotated[Path, Argument(metavar="CASE", help=CASE_HELP)],
    data: Annotated[
        Path | None,
        Argument(metavar="DATA", help="A CSV, TSV or Excel file, in place of [[fit.data]]."),
    ] = None,
    mechanisms: Annotated[
        list[str] | None,
        Option(
            "--mechanisms",
            metavar="LAWS",
            help="Try further laws, and rank them: auto, or some of coat, binding, degradation, "
            "relaxation, decay and trapped, with commas.",
        ),
    ] = None,
    each: Annotated[
        str | None, Option("--each", metavar="COLUMN", help="Fit each label in a column apart.")
    ] = None,
    flags: RunFlags,
    reading: DataFlags,
) -> None:
    """Estimate material parameters from measurements.

    It fits the keys in fit.free, and writes fitted.toml, ready for optimize.
    """
    with quick_imports():
        from fegel.cli.arguments import data_keys, fit_keys
        from fegel.cli.studies import Request, run

    request = Request(case, flags, fit_keys(mechanisms, each))
    run("fit", request, data_keys({"file": data, **vars(reading)}))


class _CompareCommand(Command):
    def takes_all(self, flags: dict[str, Any], name: str, values: list[Any]) -> bool:
        """Two sheets, tables or time columns of one file are the reference's and the test's."""
        from fegel.similarity.keys import ONE_EACH, is_one_file

        is_pair = name in ONE_EACH and len(values) == 2 and flags[f"test_{name}"] is None
        return is_pair and is_one_file(flags["reference"], flags["test"])


@app.command(cls=_CompareCommand)
@with_flag_groups
def compare(
    *,
    reference: Annotated[Path, Argument(metavar="REFERENCE", help="A CSV, TSV or Excel file.")],
    test: Annotated[Path, Argument(metavar="TEST", help="Another, or the same file again.")],
    cutoff: Annotated[
        str, Option(metavar="fda|ema", help="Whose rule drops the readings after 85 %.")
    ] = "fda",
    reading: DataFlags,
    own: CompareFlags,
    verbose: Verbose = False,
) -> None:
    """Give f1 and f2 of two release profiles.

    The flags apply to both files, and those that begin --test- to the test alone. Where both files
    are the same, two of --sheet, --rows, --time, --value or --where are the reference's and the
    test's.
    """
    from fegel.cli.arguments import data_keys

    keys = data_keys(vars(reading) | vars(own))
    comparison = fegel.compare(reference, test, cutoff=cutoff, **keys)
    terminal.say(comparison.describe())
    terminal.warn(comparison.warnings)


@app.command("app", cls=Command)
def page(
    case: CaseArgument = None,
    port: Annotated[
        int,
        Option(metavar="N", min=0, max=65535, show_default=False, help="[default: a free one]"),
    ] = 0,
    no_browser: Annotated[
        bool, Option("--no-browser", help="Only print the address to open.")
    ] = False,
) -> None:
    """Open a page that leads from a spreadsheet to a recipe.

    It is served to this computer alone, until Ctrl-C is pressed.
    """
    from fegel.app.server import serve

    def announce(address: str) -> None:
        typer.echo(address)
        terminal.log("Open that address in a browser. Ctrl-C stops fegel: save your case first.")

    if not ranks.launched_rank():
        serve(case, port, not no_browser, announce)


@app.command(cls=Command)
def init(
    example: Annotated[str, Argument(metavar="EXAMPLE", help="Which to write.")] = "bead",
    file: Annotated[
        Path | None,
        Option("-o", "--output", metavar="FILE", help="Where to.  [default: EXAMPLE.toml]"),
    ] = None,
    list_them: Annotated[bool, Option("--list", help="List the examples.")] = False,
) -> None:
    """Write a commented case to start from."""
    from fegel.case.examples import EXAMPLES, example_title, write_example

    if list_them:
        terminal.table((name, example_title(name)) for name in EXAMPLES)
    elif not ranks.launched_rank():
        path = write_example(example.removesuffix(".toml"), file)
        terminal.say(f"Wrote {path}. Edit it, then run: fegel optimize {path}")


@app.command(cls=Command)
def doctor() -> None:
    """Check the installation, and say how to mend it."""
    from fegel.cli.doctor import diagnose

    raise typer.Exit(0 if diagnose() else terminal.FAILED)
