"""What all charts share: their colours, their style, and the figures that they are drawn on."""

from __future__ import annotations

import io
import logging
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, cast

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

BLUE, ORANGE, GREEN, RED = "#1f6fb2", "#e08a2e", "#2e8b6a", "#b8372f"
GREY, INK = "#8a9099", "#22282f"
PANEL = (4.7, 3.3)
"""Inches."""

_STYLE: dict[Any, Any] = {
    "font.size": 10,
    "text.parse_math": False,
    "text.usetex": False,
    "text.color": INK,
    "axes.edgecolor": GREY,
    "axes.labelcolor": INK,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titlelocation": "left",
    "axes.titleweight": "bold",
    "axes.titlesize": 11,
    "axes.formatter.useoffset": False,
    "grid.color": "#eceef1",
    "xtick.color": "#59616b",
    "ytick.color": "#59616b",
    "lines.linewidth": 2,
    "legend.frameon": False,
    "legend.fontsize": 9,
    "figure.constrained_layout.hspace": 0.07,
    "figure.constrained_layout.wspace": 0.05,
    "svg.hashsalt": "fegel",
}


@contextmanager
def style() -> Iterator[None]:
    """Applies fegel's look, in which users' text is never read as mathematics.

    It also quiets Matplotlib, which complains at length of a read-only home, and then works.
    """
    log = logging.getLogger("matplotlib")
    level = log.level
    log.setLevel(logging.ERROR)
    try:
        import matplotlib

        with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing from font")
            yield
    finally:
        log.setLevel(level)


def figure(
    rows: int = 1, columns: int = 1, size: tuple[float, float] | None = None
) -> tuple[Figure, Any]:
    """A figure that pyplot does not hold on to, and that needs no display."""
    from fegel.output.charts.canvas import StandaloneFigure

    chart = StandaloneFigure(
        figsize=size or (PANEL[0] * columns, PANEL[1] * rows), layout="constrained"
    )
    return chart, chart.subplots(rows, columns)


def as_svg(chart: Figure) -> bytes:
    """The figure with no date in it, so that a run that is repeated gives the same bytes."""
    from matplotlib.backends.backend_svg import FigureCanvasSVG

    buffer = io.BytesIO()
    # `savefig` would draw it twice.
    FigureCanvasSVG(chart).print_svg(buffer, metadata={"Date": None, "Creator": None, "Type": None})
    return buffer.getvalue()


def titled_panels(panels: Sequence[tuple[str, Callable[[Axes], None]]]) -> Figure:
    """A figure with two panels in a row, from each one's title and the function that draws it."""
    with style():
        chart, axes = figure((len(panels) + 1) // 2, 2)
        for ax, (title, draw) in zip(axes.flat, panels, strict=False):
            draw(ax)
            ax.set_title(title)
        for ax in axes.flat[len(panels) :]:
            ax.remove()
        return chart


def legend_below(ax: Axes) -> None:
    """Puts the legend under the axis's label. A figure of this one chart grows to hold it."""
    from matplotlib.transforms import ScaledTranslation

    chart = cast("Figure", ax.figure)
    under_label = ax.transAxes + ScaledTranslation(0, -0.45, chart.dpi_scale_trans)
    place: dict[str, Any] = {"bbox_to_anchor": (0.45, 0), "bbox_transform": under_label}
    legend = ax.legend(loc="upper center", ncols=3, columnspacing=1, **place)
    if len(chart.axes) == 1:
        chart.set_figheight(chart.get_figheight() + 0.09 * len(legend.get_texts()) + 0.1)


def time_label(unit: str, name: str = "Time") -> str:
    return name if unit == "1" else f"{name} [{unit}]"
