"""Pictures and ParaView files of a device's inside, made by PyVista in a process of its own."""

import json
import pickle
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np

from fegel.arrays import Floats
from fegel.errors import FegelError
from fegel.output.colour_scale import top_of_scale
from fegel.output.views.job import RenderJob
from fegel.output.wording import duration, percent
from fegel.records.run import Run
from fegel.runtime.installation import graphics_advice
from fegel.runtime.subprocesses import ModuleProcess, SubprocessFailed

RENDERER_MODULE = "fegel.output.views.render"
TIMEOUT = 90
"""Seconds for the renderer to start and to draw a small device."""
_ANIMATION_FRAMES = 40
_waiting: list[ModuleProcess] = []
"""Renderers that were started early, and have had no job yet."""


@dataclass(frozen=True)
class Still:
    """A picture of the device cut open, with its time and its release in words."""

    png: bytes
    time: str
    released: str


@dataclass(frozen=True)
class Snapshots:
    """What the renderer made. It is empty where nothing was asked for."""

    files: dict[str, bytes] = field(default_factory=dict)
    """For the output folder, by name: the ParaView files and the animation."""
    loading: bytes | None = None
    """A PNG of the loading, for a shape that is not 1D."""
    stills: tuple[Still, ...] = ()
    drug_scale_top: float = 1.0
    """The top of the stills' colour scale."""
    warnings: tuple[str, ...] = ()


@contextmanager
def early_renderer() -> Iterator[None]:
    """Starts the renderer for a run that is yet to be solved, as it takes seconds to load."""
    with ExitStack() as stack:
        with suppress(SubprocessFailed):  # The job will try again, and say why it cannot.
            _waiting.append(stack.enter_context(ModuleProcess(RENDERER_MODULE, "--early")))
            stack.callback(_waiting.clear)
        yield


def prepare_snapshots(
    result: Run | None, stills: bool, paraview: bool, animation: bool
) -> Callable[[], Snapshots]:
    """Computes the fields, and returns a function that renders them.

    The solvers need the calling thread, but rendering may be done on any. Whatever cannot be made
    becomes a warning, so that the user still gets the numbers.
    """
    if result is None or not (stills or paraview or animation):
        return Snapshots
    wanted = [
        result.times if paraview else np.empty(0),
        _still_times(result) if stills else np.empty(0),
        _animation_times(result) if animation else np.empty(0),
    ]
    times = np.unique(np.concatenate(wanted))
    try:
        fields = result.fields(times)
    except (FegelError, MemoryError) as error:
        return partial(Snapshots, warnings=(f"The inside of the device cannot be shown: {error}",))
    in_files, in_stills, in_animation = (tuple(np.searchsorted(times, t).tolist()) for t in wanted)
    released = np.interp(times, result.release.time, result.release.released)
    labels = tuple(
        (duration(time, result.time_unit), f"{percent(share)} released")
        for time, share in zip(times, released, strict=True)
    )
    top = top_of_scale(result.loading)
    drug_scale_top = min(top, 2 * float(fields.drug.max()))
    return partial(
        _render, RenderJob(fields, labels, in_files, in_stills, in_animation, top, drug_scale_top)
    )


def _render(job: RenderJob) -> Snapshots:
    """Runs the renderer, and sorts what it made. ParaView files outlast a failure to draw."""
    early = _waiting.pop() if _waiting else None
    made, failure = _run_renderer(job, early)
    if early and failure and not made:  # It failed in getting ready to draw, before any file.
        made, failure = _run_renderer(job)
    files = {n: made[n] for n in made if n.startswith("fields") and "fields.pvd" in made}
    if failure is not None:
        lost = "" if files or not job.paraview else " or ParaView files"
        warning = (
            f"There are no 3D pictures{lost}, because PyVista failed ({failure}). No number is "
            f"affected. It may lack its graphics libraries. {graphics_advice()}"
        )
        return Snapshots(files, warnings=(warning,))
    if job.animation_frames:
        files["swelling.gif"] = made["swelling.gif"]
    stills = tuple(
        Still(made[f"still-{number}.png"], *job.labels[index])
        for number, index in enumerate(job.stills)
    )
    return Snapshots(files, made.get("loading.png"), stills, job.drug_scale_top)


def _still_times(result: Run) -> Floats:
    """The start, and round times early, midway and late in the release."""
    times = [float(f"{time:.2g}") for time in _times_at(result, [0.15, 0.5, 0.9])]
    return np.unique(np.minimum([0.0, *times], result.release.time[-1]))


def _animation_times(result: Run) -> Floats:
    """Closer together at first, while the gel swells."""
    return _times_at(result, [0.98])[0] * np.linspace(0, 1, _ANIMATION_FRAMES) ** 2


def _times_at(result: Run, shares: list[float]) -> Floats:
    """When these shares of the final release have left."""
    time, released = result.release.time, np.maximum.accumulate(result.release.released)
    if released[-1] < 1e-6:
        return time[-1] * np.array(shares)
    return np.interp(released[-1] * np.array(shares), released, time)


def _run_renderer(
    job: RenderJob, early: ModuleProcess | None = None
) -> tuple[dict[str, bytes], str | None]:
    """The files that the renderer made, and why it stopped if it did."""
    frames = len(job.paraview) + len(job.stills) + len(job.animation_frames)
    timeout = TIMEOUT * (1 + frames * len(job.fields.cells) / 1e6)
    try:
        with tempfile.TemporaryDirectory(prefix="fegel-") as scratch:
            folder, failure = Path(scratch), None
            (folder / "job.pickle").write_bytes(pickle.dumps(job))
            try:
                with early or ModuleProcess(RENDERER_MODULE) as renderer:
                    renderer.finish(json.dumps(scratch), timeout=timeout)
            except SubprocessFailed as error:
                failure = str(error)
            paths = (path for path in folder.rglob("*.*") if path.suffix != ".pickle")
            return {p.relative_to(folder).as_posix(): p.read_bytes() for p in paths}, failure
    except OSError as error:
        return {}, f"it needs a temporary folder: {error.strerror}"
