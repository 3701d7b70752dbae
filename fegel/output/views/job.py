"""What the renderer is sent. It is apart, so that the renderer imports nothing else of a run."""

from dataclasses import dataclass

from fegel.records.fields import Fields


@dataclass(frozen=True, eq=False)
class RenderJob:
    """What to render. `paraview`, `stills` and `animation_frames` index `fields.times`."""

    fields: Fields
    labels: tuple[tuple[str, str], ...]
    """The time and the release, in words, at each time."""
    paraview: tuple[int, ...]
    stills: tuple[int, ...]
    animation_frames: tuple[int, ...]
    loading_scale_top: float
    drug_scale_top: float
    """The tops of the colour scales."""
