"""Plain, ungraded meshes made without Gmsh, and cases on them."""

from dataclasses import dataclass, field, replace
from itertools import permutations
from pathlib import Path

import numpy as np

import fegel
from fegel.geometry.files.reading import load_body
from fegel.geometry.grids import simplices
from fegel.geometry.grids.surface import SEALED, Surface
from fegel.geometry.shapes import build_domain

SAMPLES = Path(__file__).parent / "geometry" / "files" / "samples"
SIMPLEX_TYPES = {2: 1, 3: 2, 4: 4}


@dataclass(frozen=True)
class Mesh:
    points: np.ndarray
    cells: np.ndarray
    groups: dict = field(default_factory=dict)
    """Name: its facets or cells."""

    def with_faces(self, **tests):
        """Each test takes the coordinates of a facet's centre."""
        facets = simplices.boundary_of(self.cells)
        return self._with_groups(facets, tests)

    def with_zones(self, **tests):
        return self._with_groups(self.cells, tests)

    def moved(self, move):
        return replace(self, points=move(self.points))

    def _with_groups(self, elements, tests):
        centres = self.points[elements].mean(axis=1).T
        new = {name: elements[test(*centres)] for name, test in tests.items()}
        return replace(self, groups=self.groups | new)

    def write(self, path):
        """As version 2.2, which lists an element again for each of its groups."""
        parts = [self.cells, *self.groups.values()]
        names = [
            f'{part.shape[1] - 1} {tag} "{name}"'
            for tag, (name, part) in enumerate(self.groups.items(), 1)
        ]
        points = np.pad(self.points, ((0, 0), (0, 3 - self.points.shape[1])))
        nodes = [f"{i} {x!r} {y!r} {z!r}" for i, (x, y, z) in enumerate(points.tolist(), 1)]
        rows = [
            f"{SIMPLEX_TYPES[len(row)]} 2 {tag} 1 {' '.join(map(str, row))}"
            for tag, part in enumerate(parts)
            for row in (part + 1).tolist()
        ]
        elements = [f"{i} {row}" for i, row in enumerate(rows, 1)]
        lines = ["$MeshFormat", "2.2 0 8", "$EndMeshFormat"]
        for name, body in (("PhysicalNames", names), ("Nodes", nodes), ("Elements", elements)):
            lines += [f"${name}", str(len(body)), *body, f"$End{name}"]
        path.write_text("\n".join([*lines, ""]))
        return path

    def shape(self, folder, **keys):
        file = str(self.write(folder / "device.msh"))
        return {"kind": "mesh", "file": file, "axisymmetric": self.points.shape[1] == 2, **keys}


def box(sizes, spacing):
    """A rectangle or a box with a corner at the origin."""
    axes = [np.linspace(0, size, max(round(size / spacing), 1) + 1) for size in sizes]
    points = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
    index = np.arange(points[..., 0].size).reshape(points.shape[:-1])
    lowest = index[(slice(-1),) * len(sizes)].reshape(-1, 1)
    strides = np.array(index.strides) // index.itemsize
    cells = np.vstack([lowest + np.cumsum([0, *path]) for path in permutations(strides)])
    points = points.reshape(-1, len(sizes))
    return Mesh(points, simplices.oriented(points, cells))


def box_corner(sizes, spacing):
    """With the faces through the origin in the group `cuts`."""
    return box(sizes, spacing).with_faces(cuts=lambda *X: np.min(X, axis=0) < 1e-9)


def inflated(X):
    """From the unit square or cube to the unit disc or ball."""
    level = X.max(axis=1, keepdims=True)
    return level * simplices.unit(np.tan(np.pi / 4 * X / np.maximum(level, 1e-9)))


def ball_corner(dimension, spacing):
    """A quarter of a disc or an eighth of a ball, of radius 1."""
    return box_corner([1] * dimension, spacing).moved(inflated)


def still(shape, **tables):
    """A matrix that keeps its size, in which time is D t."""
    return fegel.Case.from_dict(
        {
            "units": "dimensionless",
            "shape": shape,
            "gel": {"model": "none"},
            "drug": {"diffusivity": 1},
            **tables,
        }
    )


def domain_of(mesh, folder, resolution=0.5):
    return build_domain(still(mesh.shape(folder, mirror=["cuts"])).shape, resolution)


def body_of(path, **keys):
    return load_body(still({"kind": "mesh", "file": str(path), **keys}).shape, dimensionless=True)


def sealed_area(body):
    surface = Surface(body.grid)
    return body.depth ** (body.grid.dimension - 1) * surface.areas[surface.kinds == SEALED].sum()


def in_the_laboratory(path, **keys):
    shape = {"kind": "mesh", "file": str(path), **keys}
    tables = {"shape": shape, "gel": {"model": "none"}, "drug": {"diffusivity": "1 mm^2/h"}}
    return load_body(fegel.Case.from_dict(tables).shape)
