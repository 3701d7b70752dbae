"""Gathers a run's files in memory, then hands them to the folder all at once."""

import os
from collections.abc import Sequence
from pathlib import Path

from fegel.output import tables
from fegel.output.folder import (
    alternatives,
    check_folder,
    own_files,
    replace_results,
    result_names,
)
from fegel.output.inside import Inside, look_inside
from fegel.output.result import Result, Saved
from fegel.output.sweep import Sweep

_RESERVED = {*result_names("sweep"), *result_names("fit"), "fields", "swelling.gif"}


def save(
    outcome: Result | Sweep, folder: Path, report: bool, fields: bool, animation: bool
) -> Saved:
    if not outcome.writes:
        return Saved(folder)
    sweep = outcome if isinstance(outcome, Sweep) else None
    result = outcome.best if isinstance(outcome, Sweep) else outcome
    summary = outcome.summary()
    check_folder(folder, summary["study"], report)

    case = (result or outcome).case
    names, files, warnings = _copy_inputs(case.input_files, folder)
    inside = look_inside(result, report, fields or report, animation) if result else Inside()
    warnings += inside.warnings
    summary["warnings"] += warnings

    files |= inside.files | {"summary.json": tables.as_json(summary)}
    files["case.toml"] = case.to_toml(names).encode()
    if sweep is not None:
        files["sweep.csv"] = tables.as_csv(tables.sweep_columns(sweep))
    if result is not None:
        files["release.csv"] = tables.as_csv(tables.release_columns(result))
        files["loading.csv"] = tables.as_csv(tables.loading_columns(result))
    if result is not None and result.fit is not None:
        from fegel.output.fit_plots import fit_table

        files["fitted.toml"] = files["case.toml"]
        files["case.toml"] = result.fit.first_guess.to_toml(names).encode()
        files["fit.csv"] = tables.as_csv(fit_table(result))
    if report:
        from fegel.output.report import page

        files["report.html"] = page(result, sweep, inside, summary["warnings"])

    read = [*case.input_files, *filter(None, [case.path])]
    warnings += replace_results(folder, files, read)
    return Saved(folder, tuple(sorted(files)), tuple(warnings))


def _copy_inputs(
    paths: Sequence[Path], folder: Path
) -> tuple[dict[Path, str], dict[str, bytes], list[str]]:
    """Each input's name in the folder, the copies that it needs, and warnings."""
    here, own = folder.resolve(), own_files(folder)
    names = {p: p.name for p in paths if p.parent == here and p.name.lower() not in _RESERVED}
    copies, warnings = {}, []
    for path in paths:
        if path in names:
            continue
        # Some file systems take Data.csv and data.csv for one file.
        taken = {name.lower() for name in names.values()}
        wanted = f"input-{path.name}" if path.name.lower() in _RESERVED else path.name
        name = next(
            name
            for name in alternatives(wanted)
            if name.lower() not in taken and (name in own or not os.path.lexists(folder / name))
        )
        try:
            copies[name] = path.read_bytes()
            names[path] = name
        except OSError as error:
            warnings.append(f"{path} could not be copied beside case.toml: {error.strerror}.")
    return names, copies, warnings
