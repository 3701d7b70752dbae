"""What the four computing commands share: read the case, run it, save it and sum it up."""

from __future__ import annotations

import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

import fegel
from fegel.case import EXAMPLES, Case, load_case
from fegel.case.units import is_unit
from fegel.cli import arguments, ranks, summaries, terminal
from fegel.cli.options import RunFlags
from fegel.cli.progress_bars import ProgressBars
from fegel.errors import FegelError, InputError
from fegel.output.charts import plots
from fegel.output.files.folder import check_folder, checkpoint_folder
from fegel.output.views.snapshots import early_renderer
from fegel.runtime.imports import defer, quick_imports

if TYPE_CHECKING:
    from fegel.output.saving import Saved
    from fegel.studies.fit.each import Fits
    from fegel.studies.results import Result, Sweep

_SELDOM_USED = (
    *("numpy.f2py", "numpy.testing", "numpy.random", "scipy.spatial.transform"),
    *("highspy", "osqp", "scs"),
)
"""SciPy and cvxpy import these, which would add a tenth to a short run."""


@dataclass(frozen=True)
class Request:
    """The case that a command names, and the flags that say how to change it and what to save."""

    case: Path | None
    flags: RunFlags
    keys: dict[str, Any] = field(default_factory=dict)
    """Those that have a flag of their own, named as the key's last part."""

    @property
    def settings(self) -> list[str]:
        return self.flags.settings or []

    def load(self, more: dict[str, Any] | None = None) -> Case:
        changes = arguments.settings(self.settings) | self.keys | (more or {})
        if self.case is None:
            return Case.example("bead", changes)
        name = str(self.case)
        for path in (name, f"{name}.toml"):
            if os.path.isfile(path):  # noqa: PTH113 (never raises)
                return load_case(path, changes)
        if name in EXAMPLES:
            return Case.example(name, changes)
        if self.settings and is_unit(name):
            raise InputError(
                f'"{name}" stands alone. Quote a value with a space: --set "KEY=2 {name}".'
            )
        return load_case(self.case, changes)

    def check_folder(self, study: str) -> None:
        ranks.on_root(lambda: check_folder(self.flags.folder, study, not self.flags.no_report))

    def save(self, outcome: Result | Sweep | Fits, progress: ProgressBars | None) -> Saved:
        flags = self.flags
        return ranks.on_root(
            lambda: outcome.save(
                flags.folder, not flags.no_report, flags.fields, flags.animate, progress
            )
        )


def run(study: str, request: Request, data: dict[str, Any] | None = None, **options: bool) -> None:
    """Run `optimize`, `simulate` or `fit`. `data` holds keys of [[fit.data]] given as flags."""
    with _running() as progress, ExitStack() as stack:
        own_flags = {key: "--" + key.rpartition(".")[2] for key in request.keys}
        other_flags = own_flags | _flags_by_key(data or {})
        terminal.warn(arguments.overridden_settings(request.settings, other_flags))
        with quick_imports():
            case = ranks.on_root(lambda: _with_data(request, data or {}))
            request.check_folder(study)
            each = study == "fit" and case.fit.each is not None
            draws = not (request.flags.no_report or each or ranks.launched_rank())
            if draws:
                stack.enter_context(early_renderer())
            _import_libraries(study, draws)
        outcome = getattr(fegel, study)(case, progress=progress, **options)
        saved = request.save(outcome, progress)
    if each:
        summaries.of_fits(outcome, saved)
    else:
        summaries.of_result(outcome, saved)


def sweep(request: Request, vary: list[str]) -> None:
    with _running() as progress:
        varied = arguments.variations(vary)
        terminal.warn(
            arguments.overridden_settings(request.settings, dict.fromkeys(varied, "--vary"))
        )
        case = ranks.on_root(lambda: _sweep_base(request, varied))
        arguments.check_units(varied, case.dimensionless)
        request.check_folder("sweep")
        checkpoints = checkpoint_folder(request.flags.folder)
        try:
            table = fegel.sweep(case, varied, checkpoints=checkpoints, progress=progress)
            saved = request.save(table, progress)
        except KeyboardInterrupt as interruption:
            interruption.add_note("The same command resumes the sweep from its finished rows.")
            raise
        ranks.on_root(lambda: shutil.rmtree(checkpoints, ignore_errors=True))
    summaries.of_sweep(table, saved)
    if table.failed:
        by_solver = any(row.solver_failed for row in table.rows)
        raise typer.Exit(terminal.FAILED if by_solver else terminal.BAD_INPUT)


def _import_libraries(study: str, draws: bool) -> None:
    """Imports at once what the study would import on its way. It reports any that is missing."""
    defer(*_SELDOM_USED)
    getattr(fegel, study)
    names = ["fegel.solvers.gel.swelling", "fegel.solvers.drug.release"]
    names += ["cvxpy"] * (study == "optimize")
    with suppress(ImportError, OSError, FegelError):
        for name in names:
            import_module(name)
        if draws:
            with plots.style():  # which also quiets Matplotlib
                import_module("fegel.output.charts.canvas")


@contextmanager
def _running() -> Iterator[ProgressBars | None]:
    with ranks.together():
        yield ProgressBars() if sys.stderr.isatty() else None


def _with_data(request: Request, data: dict[str, Any]) -> Case:
    """Load the case, with `data` as its one data set if that names a file, else added to each."""
    if "file" in data:
        # A file in the working folder comes before one of that name beside the case.
        file = data["file"].absolute() if data["file"].exists() else data["file"]
        return request.load({"fit.data": [data | {"file": file}]})
    case = request.load()
    numbers = range(1, len(case.fit.data) + 1)
    return case.replace({f"fit.data.{n}.{key}": data[key] for n in numbers for key in data})


def _flags_by_key(data: dict[str, Any]) -> dict[str, str]:
    """The keys of the case that `_with_data` replaces, each with the flag that asked for it."""
    if "file" in data:
        return {"fit.data*": "DATA"}
    return {f"fit.data.*.{key}": "--" + key.replace("_", "-") for key in data}


def _sweep_base(request: Request, varied: dict[str, list[Any]]) -> Case:
    """Load the case, with the first values of --vary if it is incomplete without them."""
    try:
        return request.load()
    except InputError:
        return request.load({key: values[0] for key, values in varied.items()})
