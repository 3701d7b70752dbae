"""How each symmetry completes the displacement gradient on its mesh to 3 × 3."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Kinematics:
    """Arithmetic alone, so that it serves UFL expressions and arrays with the components first."""

    name: str
    normal_strains: Callable[[Any, Any, Any], tuple[Any, ...]]
    """From (u, z, X), the diagonal of ∇u along the axes that the mesh leaves out."""
    radial_power: int = 0
    """The volume weight is X[0] to this power."""
    uniform_axes: int = 0
    """How many axes carry the uniform strain z."""

    def weight(self, X: Any) -> Any:
        return X[0] ** self.radial_power


SPHERE = Kinematics("sphere", lambda u, z, X: (u[0] / X[0], u[0] / X[0]), radial_power=2)
CYLINDER = Kinematics("cylinder", lambda u, z, X: (u[0] / X[0], z), radial_power=1, uniform_axes=1)
SLAB = Kinematics("slab", lambda u, z, X: (z, z), uniform_axes=2)
AXISYMMETRIC = Kinematics("axisymmetric", lambda u, z, X: (u[0] / X[0],), radial_power=1)
SOLID = Kinematics("solid", lambda u, z, X: ())
