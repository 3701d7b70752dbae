"""Writes the ParaView files and draws the 3D pictures of a `RenderJob`.

This is a program, run in a process of its own, because VTK may crash where it cannot draw. It
reads the job's folder from its standard input, as JSON. With `--early`, it first warms up.
"""

from __future__ import annotations

import json
import os
import pickle
import sys
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from fegel.runtime.imports import defer, quick_imports

# PyVista imports these for charts and downloads, and would try a window before it opens ours.
defer("matplotlib.pyplot", "pooch")
os.environ["ALLOW_PLOTTING"] = "true"

with quick_imports():
    import numpy as np
    import pyvista as pv
    from PIL import Image

    from fegel.output.colour_scale import drug_colours
    from fegel.output.views.bodies import cut_open, solved_part
    from fegel.output.views.job import RenderJob

_VIEW = np.array([0.62, -0.66, 0.42])
_PIXELS = 560


def write_paraview(job: RenderJob, folder: Path) -> None:
    document = ElementTree.Element("VTKFile", type="Collection", version="1.0")
    collection = ElementTree.SubElement(document, "Collection")
    for number, index in enumerate(job.paraview):
        name = f"fields/{number:04d}.vtu"
        (folder / name).parent.mkdir(exist_ok=True)
        solved_part(job.fields, index).save(folder / name)
        time = repr(float(job.fields.times[index]))
        ElementTree.SubElement(collection, "DataSet", timestep=time, file=name)
    ElementTree.ElementTree(document).write(folder / "fields.pvd", xml_declaration=True)


@cache
def _plotter() -> pv.Plotter:
    with quick_imports():
        plotter = pv.Plotter(off_screen=True, window_size=(_PIXELS, _PIXELS), lighting="none")
    plotter.set_background("white")
    plotter.enable_parallel_projection()
    plotter.add_light(pv.Light(light_type="headlight", intensity=0.26))
    plotter.add_light(
        pv.Light(position=(-0.9, 0.7, 0.8), light_type="camera light", intensity=0.24)
    )
    return plotter


def draw_pictures(job: RenderJob, folder: Path) -> None:
    plotter = _plotter()
    # A 1D shape's loading has a sharper picture, by Matplotlib.
    if job.stills and job.fields.points.shape[1] > 1:
        fields = job.fields
        as_made = replace(fields, displacement=0 * fields.displacement, drug=fields.loading[None])
        loading = replace(job, fields=as_made, drug_scale_top=job.loading_scale_top)
        next(_frames(plotter, loading, [0])).save(folder / "loading.png")
    for number, frame in enumerate(_frames(plotter, job, job.stills)):
        frame.save(folder / f"still-{number}.png")
    if job.animation_frames:
        first, *rest = _frames(plotter, job, job.animation_frames, labels=True)
        pauses = [900, *[120] * (len(rest) - 1), 1500]
        first.save(
            folder / "swelling.gif", save_all=True, append_images=rest, duration=pauses, loop=0
        )
    plotter.close()


def _frames(
    plotter: pv.Plotter, job: RenderJob, indices: Sequence[int], labels: bool = False
) -> Iterator[Image.Image]:
    """Pictures to one scale, so that the swelling shows."""
    bodies = [cut_open(job.fields, index) for index in indices]
    if not bodies:
        return
    filled = _aim_camera(plotter, np.vstack([body.points - body.center for body in bodies]), labels)
    blank_rows = 0 if labels else int((1 - filled) * _PIXELS / 2)
    colours = pv.LookupTable(values=drug_colours(2048), scalar_range=(0, job.drug_scale_top))
    bar = {"title": "drug", "color": "black", "n_labels": 2, "fmt": "%.2g", "label_font_size": 15}
    bar |= {"title_font_size": 15, "position_x": 0.2, "position_y": 0.02, "height": 0.08}
    for index, body in zip(indices, bodies, strict=True):
        body.translate(-np.array(body.center), inplace=True)
        _show(plotter, body, colours, show_scalar_bar=labels, scalar_bar_args=bar)
        if labels:
            plotter.add_text(
                ": ".join(job.labels[index]),
                name="time",
                color="black",
                font_size=10,
                render=False,
            )
        plotter.reset_camera_clipping_range()
        plotter.render()
        pixels = plotter.screenshot(return_img=True)
        if not np.ptp(pixels):
            sys.exit("the graphics driver drew nothing")
        yield Image.fromarray(pixels[blank_rows : len(pixels) - blank_rows])


def _show(plotter: pv.Plotter, body: pv.PolyData, colours: pv.LookupTable, **options: Any) -> None:
    actor = plotter.add_mesh(
        body,
        name="device",
        scalars="drug",
        cmap=colours,
        ambient=0.62,
        reset_camera=False,
        render=False,
        **options,
    )
    actor.prop.interpolation = "phong"  # `smooth_shading` would compute the normals again.


def _rehearse() -> None:
    """Draws a ball, so that the driver is loaded and the shaders are compiled."""
    plotter, ball = _plotter(), pv.Sphere()
    ball.point_data["drug"] = ball.points[:, 0]
    with quick_imports():
        _show(plotter, ball, pv.LookupTable(values=drug_colours(2048)), show_scalar_bar=False)
        _aim_camera(plotter, ball.points, margin=False)
        plotter.screenshot(return_img=True)


def _aim_camera(plotter: pv.Plotter, points: np.ndarray, margin: bool) -> float:
    """Fits the points into the picture, and returns the share of its height that they fill."""
    towards = _VIEW / np.linalg.norm(_VIEW)
    right = np.cross((0, 0, 1), towards) / np.hypot(*towards[:2])
    width, height = np.abs(points @ np.array([right, np.cross(towards, right)]).T).max(axis=0)
    reach = max(width, height)
    plotter.camera_position = [tuple(10 * reach * towards), (0, 0, 0), (0, 0, 1)]
    plotter.camera.parallel_scale = reach * (1.3 if margin else 1.03)
    return height / reach


def main() -> None:
    if "--early" in sys.argv:
        _rehearse()
    folder = Path(json.load(sys.stdin))
    os.chdir(folder)  # Where a crash may leave its core.
    job: RenderJob = pickle.loads((folder / "job.pickle").read_bytes())
    # The numbers come first, so that they outlive a crash in drawing.
    if job.paraview:
        write_paraview(job, folder)
    if job.stills or job.animation_frames:
        draw_pictures(job, folder)


if __name__ == "__main__":
    main()
