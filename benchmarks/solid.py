"""3D: the implant, a meshed sphere's errors, and the gel solve on an eighth of a cube.

The cube has a plain graded grid, with no layers of prisms. It is solved against DOLFINx's stock
solver and on a second rank. Both it and the implant's gel are solved at ten times the unknowns.
The stock `NonlinearProblem` gets the same form, mesh, steps, first guesses and MUMPS, and stops on
an update of the same relative size.
"""

import argparse
import itertools
import json
import math
import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from startup import run

MPIRUN = str(Path(sys.executable).with_name("mpirun"))
ROOT = Path(__file__).parents[1]
TIMES = [0.1, 1, 10, 50]
SIZES = {"implant": (0.4, 1.0), "cube": (4, 9)}
"""A small and a large grid of each: the implant's resolution, and the cube's divisions."""


def eighth_of_a_cube(divisions):
    import numpy as np

    from fegel.geometry.domain import Domain, Grid
    from fegel.geometry.kinematics import SOLID

    x = 1 - np.linspace(1, 0, divisions + 1) ** 2.2
    points = np.stack(np.meshgrid(x, x, x, indexing="ij"), axis=-1).reshape(-1, 3)
    corners = np.arange(len(points)).reshape((len(x),) * 3)[:-1, :-1, :-1].reshape(-1, 1)
    paths = itertools.permutations([1, len(x), len(x) ** 2])
    cells = np.vstack([corners + np.cumsum([0, *path]) for path in paths])
    facets = cells[:, list(itertools.combinations(range(4), 3))].reshape(-1, 3)
    wet, mirror = (facets[(points[facets] == at).all(axis=1).any(axis=1)] for at in (1, 0))
    return Domain(SOLID, Grid(points, cells, wet, mirror), 1 - x[-2], 1.0, 8.0)


def implants_gel(resolution):
    import fegel
    from fegel.geometry.shapes import build_domain

    return build_domain(fegel.load_case(ROOT / "meshes/implant.toml").shape, resolution)


def stock_volumes(domain, gel, times, comm):
    """Repeats the steps at `times`."""
    import numpy as np
    from dolfinx.fem.petsc import NonlinearProblem

    from fegel.solvers.backend.forms import OnMesh
    from fegel.solvers.gel import stepping, swelling, uniform
    from fegel.solvers.gel.clock import POWER, Clock
    from fegel.solvers.gel.form import gel_form
    from fegel.solvers.gel.nodes import Nodes

    form, nodes, on_mesh = gel_form(domain, gel), Nodes(domain.grid), OnMesh(domain.grid, comm)
    state, past, parameters = (on_mesh[one] for one in (form.state, form.past, form.parameters))
    residual, jacobian = (on_mesh.assembler(one).form for one in (form.residual, form.jacobian))
    options = {
        "snes_linesearch_type": "basic",
        "snes_stol": stepping.NEWTON_ERROR[3],
        "snes_rtol": 0,
        "snes_error_if_not_converged": True,
        "ksp_type": "preonly",
        "pc_type": "lu",
        "pc_factor_mat_solver_type": "mumps",
    }
    problem = NonlinearProblem(
        residual, state, J=jacobian, petsc_options_prefix="stock_", petsc_options=options
    )
    slots, shares = nodes.slots(state.function_space), nodes.volume_shares(domain.kinematics)
    parameters_at = swelling.schedule(gel, swelling.ramp_time(domain), 1.0)
    clock = Clock(0.0, POWER[3])
    states, start = [uniform.initial_state(nodes, gel)], time.process_time()
    for step, now in enumerate(times[1:], 1):
        before = list(times[max(step - 3, 0) : step])
        weight, *past_weights = clock.rate_weights(before, now)
        parameters.value[:] = parameters_at(now)._replace(rate_weight=weight)
        past.x.array[:] = np.dot(past_weights, states[:-3:-1])[slots]
        state.x.array[:] = (clock.interpolation(before, now) @ states[-3:])[slots]
        problem.solve()
        states.append(np.zeros(nodes.state_size))
        states[-1][slots] = state.x.array
    return time.process_time() - start, [1 + shares @ nodes.split(s).water for s in states]


def measure(body, size, against_stock):
    from fegel.laws.materials import Gel
    from fegel.runtime.parallel import world
    from fegel.runtime.resources import Resources
    from fegel.solvers.gel.prisms import displacement_ties
    from fegel.solvers.gel.swelling import swell

    gel = Gel(7e-4, 0.5)
    domain = eighth_of_a_cube(int(size)) if body == "cube" else implants_gel(size)
    swell(eighth_of_a_cube(2), gel, 1e-3, resources=Resources(world()))  # Loads the forms.
    start = time.process_time()
    history = swell(domain, gel, 50, resources=Resources(world()))
    found = {
        "seconds": time.process_time() - start,
        "megabytes": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3,
        "unknowns": int(displacement_ties(history.nodes).diagonal().sum())
        + 2 * len(domain.grid.points),
        "steps": len(history.times) - 1,
        "volumes": list(history.volume_at(TIMES)),
    }
    if against_stock:
        found["stock"], volumes = stock_volumes(domain, gel, history.times, world())
        found["gap"] = abs(volumes / history.volumes - 1).max()
    if world().rank == 0:
        print(json.dumps(found))


def launch(body, size, *flags, ranks=1):
    launcher = [MPIRUN, "-n", str(ranks)] if ranks > 1 else []
    command = [*launcher, sys.executable, __file__, "--gel", body, str(size), *flags]
    return json.loads(subprocess.check_output(command))


def growth(body):
    """A large grid over a small one, in "unknowns", "seconds" and "megabytes".

    "tenfold" is the growth in time at exactly ten times the unknowns, by the same power law.
    They take turns, and the quickest run of each counts.
    """
    turns = [[launch(body, size) for size in SIZES[body]] for _ in range(3)]
    small, large = (min(runs, key=lambda run: run["seconds"]) for runs in zip(*turns, strict=True))
    ratios = {name: large[name] / small[name] for name in ("unknowns", "seconds", "megabytes")}
    return ratios | {"tenfold": ratios["seconds"] ** (1 / math.log10(ratios["unknowns"]))}


def implant():
    """`fegel optimize meshes/implant.toml --no-report`, after a coarse run that compiles its forms.

    Gives "clock" and "processor" in seconds, "megabytes", and the summary's "error_estimate".
    """
    command = [sys.executable, "-m", "fegel", "optimize", "--no-report"]
    command.append(str(ROOT / "meshes/implant.toml"))
    with tempfile.TemporaryDirectory() as folder:
        run([*command, "--set=numerics.resolution=0.3"], folder)
        found = dict(zip(("clock", "processor", "megabytes"), run(command, folder), strict=True))
        summary = json.loads(Path(folder, "results/summary.json").read_text())
    return found | {"error_estimate": summary["error_estimate"]}


def sphere_errors(whole=True):
    """The worst errors of the softest reference gel, in a sphere or its eighth that Gmsh meshed.

    Gives "swelling", which is relative, and "released". It runs in a process of its own, since
    every later child of this one would inherit its peak memory.
    """
    part = "whole" if whole else "eighth"
    return json.loads(subprocess.check_output([sys.executable, __file__, "--sphere", part]))


def measure_sphere(whole):
    import numpy as np

    import fegel
    from fegel.studies.setup.model import Model

    rows = json.loads((ROOT / "tests/data/reference.json").read_text())
    row = min((row for row in rows if row["shape"] == "sphere"), key=lambda row: row["G"])
    with tempfile.TemporaryDirectory() as folder:
        file = str(Path(folder, "sphere.msh"))
        mesh_sphere(file, whole)
        tables = {
            "units": "dimensionless",
            "shape": {"kind": "mesh", "file": file, "mirror": [] if whole else ["cuts"]},
            "gel": {"shear_modulus": row["G"], "chi": row["chi"]},
            "drug": {"diffusivity": row["D"]},
        }
        model, times = Model(fegel.Case.from_dict(tables)), np.array(row["times"])
        released = model.curve(times[-1]).at(times)[:, 0]
        return {
            "swelling": float(np.abs(model.swelling_at(times) / row["swelling"] - 1).max()),
            "released": float(np.abs(released - row["uniform_released"]).max()),
        }


def mesh_sphere(file, whole, size=0.15):
    import gmsh

    gmsh.initialize(interruptible=False)
    gmsh.option.setNumber("General.Terminal", 0)
    gmsh.option.setNumber("Mesh.MeshSizeMax", size)
    model = gmsh.model
    model.occ.addSphere(0, 0, 0, 1, **({} if whole else {"angle1": 0, "angle3": math.pi / 2}))
    model.occ.synchronize()
    model.addPhysicalGroup(3, [1], name="gel")
    if not whole:
        cuts = [tag for _, tag in model.getEntities(2) if model.getType(2, tag) == "Plane"]
        model.addPhysicalGroup(2, cuts, name="cuts")
    model.mesh.generate(3)
    gmsh.write(file)
    gmsh.finalize()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--gel", nargs=2, help=argparse.SUPPRESS)
    parser.add_argument("--stock", action="store_true", help=argparse.SUPPRESS)
    parser.add_argument("--sphere", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.sphere:
        print(json.dumps(measure_sphere(arguments.sphere == "whole")))
        return
    if arguments.gel:
        measure(arguments.gel[0], float(arguments.gel[1]), arguments.stock)
        return
    print("the implant:", implant())
    for name, whole in {"a sphere": True, "its eighth": False}.items():
        errors = sphere_errors(whole)
        print(f"{name}: swelling off by {errors['swelling']:.1%}, release {errors['released']:.4f}")
    one = launch("cube", 6, "--stock")
    print(f"{one['unknowns']} unknowns: {one['seconds']:.1f} s, {one['megabytes']:.0f} MB")
    print(f"  stock: {one['stock']:.1f} s, {one['stock'] / one['seconds']:.1f} times as long;")
    print(f"  its volumes differ by {one['gap']:.1e}")
    two = launch("cube", 6, ranks=2)
    gap = max(abs(a / b - 1) for a, b in zip(one["volumes"], two["volumes"], strict=True))
    print(f"  2 ranks: {one['seconds'] / two['seconds']:.2f} times as fast, differing by {gap:.1e}")
    for body in SIZES:
        ratios = ", ".join(f"{name} {ratio:.1f}" for name, ratio in growth(body).items())
        print(f"growth of the {body}: {ratios}")


if __name__ == "__main__":
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    main()
