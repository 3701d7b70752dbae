"""The drug's matrices: assembled when the gel has changed, factorised when the step has."""

import math
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from dolfinx import fem
from scipy.sparse import csr_array

from fegel.arrays import Floats, Integers
from fegel.geometry.domain import Domain, Grid
from fegel.laws.base import parameter_values
from fegel.laws.materials import Drug
from fegel.laws.reactions import Decay, Pool, Solubility
from fegel.laws.transport import Transport
from fegel.runtime.parallel import alone
from fegel.solvers.backend.factors import Factor, LineFactor, SparseFactor
from fegel.solvers.backend.forms import OnMesh
from fegel.solvers.backend.meshing import grid_cells
from fegel.solvers.drug.form import drug_form
from fegel.solvers.gel.history import SwellingHistory
from fegel.solvers.gel.nodes import GelState, Nodes, Probe, hat_gradients

REMEMBERED = 2
"""Times whose K is kept. A pilot takes each step first, and a step has two."""


@dataclass
class _Assembly:
    """What holds at one time."""

    state: GelState
    stiffness: Floats
    """The entries of K."""
    swelling: Floats
    inflow: Floats
    """To the wet points, for a unit concentration at each point."""
    areas: Floats | None = None


class DrugSystem:
    """Solves (diagonal + step × K) c = load, with c given at some points. Each rank has its own.

    Arrays have a row for each of the grid's points.
    """

    def __init__(self, domain: Domain, grid: Grid, mass: Floats, laws: Sequence[Transport]):
        form, on_mesh = drug_form(domain.kinematics, grid.dimension, laws), OnMesh(grid, alone())
        self._conduction = on_mesh.assembler(form.conduction)
        self._parameters = on_mesh[form.parameters].value
        self._water = on_mesh[form.water].x.array
        self._gradient = on_mesh[form.displacement_gradient].x.array
        space = on_mesh[form.water].function_space
        cells = grid.cells[grid_cells(space.mesh)]
        self._point_of_dof = np.empty(len(grid.points), dtype=int)
        self._point_of_dof[space.dofmap.list] = cells
        self.wet, self.mass = np.unique(grid.wet), mass
        self.factorisations = 0
        self._held = self._of_held = np.empty(0, dtype=np.int64)
        self._kinematics, self._grid = domain.kinematics, grid
        nodes = Nodes(domain.grid)
        self._at_points = Probe.at(nodes, grid.points)
        self._gradient_in_cells = _gradient_in_cells(nodes, self._at_points, grid, cells)

        self._assembling = fem.create_matrix(self._conduction.form)
        self._entries = self._assembling.data
        by_cell = on_mesh[form.conduction.arguments()[0].ufl_function_space()]
        corners = np.empty(cells.size, dtype=np.int64)
        corners[by_cell.dofmap.list] = cells
        rows = np.repeat(corners, np.diff(self._assembling.indptr))
        places = rows * len(mass) + corners[self._assembling.indices]
        places, self._place_in_K = np.unique(places, return_inverse=True)
        self._rows, self._columns = rows, columns = np.divmod(places, len(mass))
        self._on_diagonal = np.flatnonzero(self._rows == self._columns)
        self._in_wet_rows = np.flatnonzero(np.isin(self._rows, self.wet))
        self._K = csr_array((np.zeros(len(rows)), (rows, columns)), shape=(len(mass),) * 2)
        self._factor: Factor = LineFactor() if grid.dimension == 1 else SparseFactor(self._K)

    def start(self, history: SwellingHistory, drug: Drug) -> None:
        """Begin a stage: a drug with transport laws of the kinds that the form was made for."""
        self.drug, self._history = drug, history
        laws, self.pools = drug.terms_of(Transport), drug.terms_of(Pool)
        self.decay_rate = sum(term.rate for term in drug.terms_of(Decay))
        self.solubility = min((term.limit for term in drug.terms_of(Solubility)), default=None)
        self._changes_by_itself = any(law.depends_on_time for law in laws)
        is_actual = drug.gradient == "actual"
        self._is_symmetric = not is_actual
        values = drug.diffusivity, drug.beta, 0.0, is_actual, *parameter_values(laws)
        self._parameters[:] = values
        self._assembled_at: object = None
        self._recent: dict[object, _Assembly] = {}
        self.recent_solid: deque[tuple[int, Integers]] = deque(maxlen=REMEMBERED)
        """The points that were found solid in the last implicit steps, under a hash of each."""

    def set_time(self, time: float) -> None:
        """Make K that of the gel and the transport laws at `time`."""
        stage = self._history.stage_at(time)
        gel_time = min(time, stage.times[-1])
        moment = stage, gel_time, time if self._changes_by_itself else 0.0
        if moment == self._assembled_at:
            return
        self._assembled_at, self._factorised_for = moment, None
        self.is_steady = gel_time == stage.times[-1] and not self._changes_by_itself
        self.is_steady &= self._history.at_rest or stage is not self._history.stages[-1]
        if moment not in self._recent:
            self._recent[moment] = self._assembled(stage.state_at(gel_time), time)
        self._now = self._recent[moment]
        self._K.data = self._now.stiffness
        if len(self._recent) > REMEMBERED:
            del self._recent[next(key for key in self._recent if key != moment)]

    def _assembled(self, gel: Floats, time: float) -> _Assembly:
        state = self._history.nodes.split(gel)
        self._parameters[2] = time
        water = self._at_points.scalar(state.water)
        self._water[:] = water[self._point_of_dof]
        self._gradient[:] = self._gradient_in_cells(state.displacement).ravel()
        self._entries[:] = 0
        self._conduction.add_to_matrix(self._assembling)
        stiffness, to_wet = np.bincount(self._place_in_K, self._entries), self._in_wet_rows
        outflow = np.bincount(self._columns[to_wet], stiffness[to_wet], len(water))
        return _Assembly(state, stiffness, 1 + water, -outflow)

    def factorise(self, step: float, diagonal: Floats, held: Integers) -> None:
        """`held` are the points whose concentration is given."""
        wanted = step, diagonal.tobytes(), held.tobytes()
        if wanted == self._factorised_for:
            return
        self._factorised_for = wanted  # type: ignore[assignment]
        self._step = step
        if held is not self._held:
            is_held = np.zeros(len(diagonal), dtype=bool)
            is_held[held] = True
            self._held = held
            self._of_held = np.flatnonzero(is_held[self._rows] | is_held[self._columns])
        values = step * self._now.stiffness
        values[self._on_diagonal] += diagonal
        values[self._of_held] = 0
        values[self._on_diagonal[held]] = 1
        self._factor.factorise(values, self._is_symmetric)
        self.factorisations += 1

    def solve(self, right_sides: Floats) -> Floats:
        """For each column, which it may overwrite. A held row gives its own value."""
        given = right_sides[self._held]
        if np.count_nonzero(given):  # The factor leaves their columns out, to be symmetric.
            only_held = np.zeros(right_sides.shape)
            only_held[self._held] = given
            right_sides -= self._step * self.conducted(only_held)
            right_sides[self._held] = given
        return self._factor.solve(right_sides)

    def conducted(self, concentrations: Floats) -> Floats:
        """K c, for each column."""
        return self._K @ concentrations

    @property
    def conductance(self) -> Floats:
        """How readily the drug leaves each point: the diagonal of K."""
        return np.abs(self._now.stiffness[self._on_diagonal])

    def inflow_to_wet(self, concentrations: Floats) -> Floats:
        """The rate at which each column diffuses into the wet points."""
        return self._now.inflow @ concentrations

    @property
    def swelling(self) -> Floats:
        return self._now.swelling

    @property
    def idle_profile(self) -> Floats:
        """A concentration that drives no flux."""
        return self.swelling if self.drug.gradient == "actual" else np.ones(len(self.mass))

    @property
    def wet_areas(self) -> Floats:
        """Each wet point's share of the swollen surface, ∫ |cof F n| φ w ds."""
        if self._now.areas is None:
            x = self._grid.points + self._at_points.displacement(self._now.state.displacement)
            corners, size = x[self._grid.wet], x.shape[1]
            sides = corners[:, 1:] - corners[:, :1]
            facets = np.sqrt(np.linalg.det(sides @ sides.mT)) / math.factorial(size - 1)
            w = self._kinematics.weight(np.moveaxis(corners, -1, 0))
            parts = facets[:, None] * (w + w.sum(axis=1, keepdims=True)) / (size * (size + 1))
            lateral = (1 + self._now.state.uniform_strain[0]) ** self._kinematics.uniform_axes
            areas = np.bincount(self._grid.wet.ravel(), parts.ravel(), len(x))
            self._now.areas = lateral * areas[self.wet]
        return self._now.areas


def _gradient_in_cells(
    nodes: Nodes, at_points: Probe, grid: Grid, cells: Integers
) -> Callable[[Floats], Floats]:
    """From the gel's displacement to its (cells, i, j) gradient in these cells of the drug's."""
    corners = grid.points[cells]
    if grid.dimension < 3:
        return Probe.at(nodes, corners.mean(axis=1)).gradient
    # The gel's stretch jumps from layer to layer, so it is taken across the whole of each cell.
    slopes = hat_gradients(corners)

    def gradient(displacement: Floats) -> Floats:
        moved = at_points.displacement(displacement)[cells]
        return (moved[:, 1:] - moved[:, :1]).mT @ slopes

    return gradient
