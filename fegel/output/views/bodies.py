"""From the part of a device that was solved to the whole of it, as PyVista meshes."""

from dataclasses import replace

import numpy as np
import pyvista as pv

from fegel.arrays import Floats, Integers
from fegel.records.fields import Fields

_SIMPLEX = {2: pv.CellType.LINE, 3: pv.CellType.TRIANGLE, 4: pv.CellType.TETRA}
_MOST_COPIES = 96
_CUT_AWAY = 110
"""Degrees of a body of revolution."""


def solved_part(fields: Fields, index: int) -> pv.UnstructuredGrid:
    """Every field at one time, on the mesh as it enters the bath."""
    grid = _grid(fields, _in_space(fields.points))
    grid.point_data["displacement"] = _in_space(fields.displacement[index])
    grid.point_data["water"] = fields.water[index]
    grid.point_data["stress"] = fields.stress[index].reshape(-1, 9)
    grid.point_data["drug"] = fields.drug[index]
    grid.point_data["loading"] = fields.loading
    grid.field_data["TimeValue"] = [fields.times[index]]
    grid.set_active_vectors("displacement")
    grid.set_active_scalars("drug")
    return grid


def cut_open(fields: Fields, index: int) -> pv.PolyData:
    """The swollen device's surface with its normals, less a piece on the side of +x and -y."""
    if fields.points.shape[1] == 1:
        fields, index = _as_section(fields, index), 0
    # Lengths of order 1, since VTK merges points by tolerances of its own.
    swollen = (fields.points + fields.displacement[index]) / np.ptp(fields.points, axis=0).max()
    if fields.symmetry != "solid":
        is_half = bool(np.any(np.abs(fields.mirror_normals.reshape(-1, 2)[:, 0]) < 0.5))
        return _revolved(swollen, fields.cells, fields.drug[index], is_half)
    part = _grid(fields, swollen)
    part.point_data["drug"] = fields.drug[index]
    return _with_normals(_without_quadrant(_mirrored(part, fields.mirror_normals.reshape(-1, 3))))


def _as_section(fields: Fields, index: int) -> Fields:
    """A 1D shape at one time, as the section of a ball, a short rod or a disc."""
    order = np.argsort(fields.points[:, 0])
    depth = fields.points[order[-1], 0]

    def spread(along: Floats, stretch: float) -> Floats:
        if fields.symmetry == "sphere":
            angle = np.linspace(0, np.pi / 2, 25)
            return np.stack([np.outer(along, np.sin(angle)), np.outer(along, np.cos(angle))], -1)
        across = np.array([0, depth * stretch])
        if fields.symmetry == "cylinder":
            return np.stack(np.meshgrid(along, 2 * across, indexing="ij"), -1)
        return np.stack(np.meshgrid(along, 3 * across, indexing="ij")[::-1], -1)

    start = spread(fields.points[order, 0], 1.0)
    swollen = (fields.points + fields.displacement[index])[order, 0]
    moved = spread(swollen, fields.lateral_stretch[index]) - start
    number = np.arange(start[..., 0].size).reshape(start.shape[:2])
    corners = np.stack([number[:-1, :-1], number[1:, :-1], number[1:, 1:], number[:-1, 1:]], -1)
    one_sided = fields.symmetry == "slab" and not fields.mirror_normals.size
    return replace(
        fields,
        symmetry="axisymmetric",
        points=start.reshape(-1, 2),
        cells=corners.reshape(-1, 4)[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3),
        mirror_normals=np.empty((0, 2)) if one_sided else np.array([[0.0, 1.0]]),
        displacement=moved.reshape(1, -1, 2),
        drug=np.repeat(fields.drug[index, order], start.shape[1])[None],
    )


def _mirrored(part: pv.UnstructuredGrid, normals: Floats) -> pv.UnstructuredGrid:
    """The part and all of its images: planes at 60° give six, not four."""
    reflections = [np.eye(3) - 2 * np.outer(n, n) / (n @ n) for n in normals]
    images = [np.eye(3)]
    for image in images:
        for candidate in (reflection @ image for reflection in reflections):
            known = any(np.allclose(candidate, other, atol=1e-3) for other in images)
            if not known and len(images) < _MOST_COPIES:
                images.append(candidate)
    copies = [part.copy() for _ in images]
    for copy, image in zip(copies, images, strict=True):
        copy.points = part.points @ image.T
    return pv.merge(copies, merge_points=False).clean(tolerance=1e-7)


def _revolved(points: Floats, triangles: Integers, drug: Floats, is_half: bool) -> pv.PolyData:
    """From a section, or its upper half. VTK would take seconds over the fine cut faces."""
    outline = _outline(triangles)
    on_axis, on_mirror = (np.abs(points[outline]) < 1e-6).all(axis=1).T
    outline = outline[~(on_axis | (on_mirror & is_half))]
    if is_half:
        outline, triangles = (np.vstack([a, a + len(points)]) for a in (outline, triangles))
        points, drug = np.vstack([points, points * (1, -1)]), np.tile(drug, 2)
    upright = _in_space(points)[:, [0, 2, 1]]

    rim = pv.PolyData(upright, lines=pv.CellArray.from_regular_cells(outline))
    rim.point_data["drug"] = drug
    skin = rim.clean(tolerance=1e-7).extrude_rotate(
        resolution=64, angle=360 - _CUT_AWAY, capping=False
    )

    is_clockwise = np.linalg.det(points[triangles[:, 1:]] - points[triangles[:, :1]]) < 0
    triangles = np.where(is_clockwise[:, None], triangles[:, ::-1], triangles)
    pieces = [_with_normals(skin.triangulate())]
    for angle in (0, -np.radians(_CUT_AWAY)):
        turn = np.array([[np.cos(angle), np.sin(angle), 0], [-np.sin(angle), np.cos(angle), 0]])
        turned = upright[:, :2] @ turn + upright * (0, 0, 1)
        pieces.append(face := pv.PolyData.from_regular_faces(turned, triangles))
        face.point_data["drug"] = drug
        face.point_data.active_normals = np.tile(-turn[1], (len(points), 1)).astype(np.float32)
    return pieces[0].append_polydata(*pieces[1:])


def _outline(triangles: Integers) -> Integers:
    """The edges that only one triangle has."""
    edges = np.sort(triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2), axis=1)
    numbers = np.ravel_multi_index(tuple(edges.T), (edges.max() + 1,) * 2)
    _, first, count = np.unique(numbers, return_index=True, return_counts=True)
    return edges[first[count == 1]]


def _with_normals(surface: pv.PolyData) -> pv.PolyData:
    """Smooth, but for sharp edges."""
    return surface.compute_normals(cell_normals=False, split_vertices=True)


def _without_quadrant(body: pv.UnstructuredGrid) -> pv.PolyData:
    # A hair off the centre, where mirror planes leave whole sheets of points.
    centre = np.array(body.center) + 1e-4 * body.length
    rest = body.clip(normal=(1, 0, 0), origin=centre)
    back = body.clip(normal=(-1, 0, 0), origin=centre).clip(normal=(0, -1, 0), origin=centre)
    pieces = [piece.extract_surface(algorithm=None) for piece in (rest, back) if piece.n_cells]
    return pv.merge(pieces, merge_points=False)


def _grid(fields: Fields, points: Floats) -> pv.UnstructuredGrid:
    return pv.UnstructuredGrid({_SIMPLEX[fields.cells.shape[1]]: fields.cells}, points)


def _in_space(vectors: Floats) -> Floats:
    return np.pad(vectors.astype(float), ((0, 0), (0, 3 - vectors.shape[1])))
