"""How each symmetry turns the displacement on its mesh into a 3 × 3 gradient."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import ufl


@dataclass(frozen=True)
class Kinematics:
    name: str
    gradient: Callable[[Any, Any, Any], Any]
    """∇u from (u, z, X), where z is the uniform strain along the axes that the mesh leaves out."""
    radial_power: int = 0
    """The volume weight is X[0] to this power."""
    uniform_axes: int = 0
    """How many axes carry the strain z."""

    def weight(self, X: Any) -> Any:
        """The volume weight w, for a UFL coordinate or an array with the coordinates first."""
        return X[0] ** self.radial_power


def _diagonal(*entries: Any) -> Any:
    return ufl.diag(ufl.as_vector(entries))


def _axisymmetric(u: Any, z: Any, X: Any) -> Any:
    g = ufl.grad(u)
    return ufl.as_matrix([[g[0, 0], g[0, 1], 0], [g[1, 0], g[1, 1], 0], [0, 0, u[0] / X[0]]])


SPHERE = Kinematics("sphere", lambda u, z, X: _diagonal(u[0].dx(0), u[0] / X[0], u[0] / X[0]), 2)
CYLINDER = Kinematics("cylinder", lambda u, z, X: _diagonal(u[0].dx(0), u[0] / X[0], z), 1, 1)
SLAB = Kinematics("slab", lambda u, z, X: _diagonal(u[0].dx(0), z, z), 0, 2)
AXISYMMETRIC = Kinematics("axisymmetric", _axisymmetric, 1)
SOLID = Kinematics("solid", lambda u, z, X: ufl.grad(u))
