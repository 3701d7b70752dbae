"""fegel against the paper's own scheme: swelling, basis and optimal loading of the paper's bead.

Each is timed at several accuracies, and the two are compared at the cheapest setting from which on
H* stays within 0.2 % of the reference. Imports are left out, and the forms stay loaded.
"""

import argparse
import gc
import json
import time
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import baseline
from matplotlib.figure import Figure
from threadpoolctl import threadpool_limits

import fegel
from fegel.runtime.resources import Resources
from fegel.studies.optimize.study import find_optimum

ACCURACY = 0.002
STEPS = (0.04, 0.02, 0.01, 0.006, 0.005, 0.004, 0.0025)
ACCURATE_STEP = 0.005
"""The longest of them that is accurate enough, as the full run shows."""
RESOLUTIONS = (0.35, 0.5, 0.6, 0.7, 1, 1.4, 2)
BEAD = baseline.Parameters()


@dataclass(frozen=True)
class Run:
    setting: float
    seconds: float
    error: float


def true_objective():
    rows = json.loads((Path(__file__).parents[1] / "tests/data/reference.json").read_text())
    row = next(row for row in rows if (row["G"], row["D"]) == (BEAD.stiffness, BEAD.diffusivity))
    return next(o["objective"] for o in row["optimal"] if o["tau"] == BEAD.duration)


def with_baseline(step):
    return baseline.solve(BEAD, step).objective


def with_fegel(resolution):
    case = fegel.Case.from_dict(
        {
            "units": "dimensionless",
            "shape": {"kind": "sphere", "radius": 1},
            "gel": {"shear_modulus": BEAD.stiffness, "chi": BEAD.chi},
            "drug": {"diffusivity": BEAD.diffusivity},
            "target": {"kind": "constant", "duration": BEAD.duration},
            "numerics": {"resolution": resolution},
            "output": {"horizon": BEAD.horizon},
        }
    )
    # `fegel.optimize` goes on to estimate its error, which the baseline does not.
    return find_optimum(case, Resources()).design.score.objective * baseline.DOSE**2


def forget_everything():
    """Not only what fegel has solved: it must build its meshes and solvers again too."""
    fegel.Cache.default.clear()
    gc.collect()


def measure(solve, setting, repeats):
    seconds = []
    for _ in range(repeats):
        forget_everything()
        start = time.process_time()
        objective = solve(setting)
        seconds.append(time.process_time() - start)
    return Run(setting, min(seconds), abs(objective / true_objective() - 1))


def cheapest_accurate(runs):
    """A coarse run that is right by luck does not count."""
    for index, run in enumerate(runs):
        if all(finer.error <= ACCURACY for finer in runs[index:]):
            return run
    raise SystemExit(f"No setting reached {ACCURACY:.1%}.")


def speed_up(repeats=3):
    """How many times as fast as the baseline fegel is, each at its cheapest accurate setting.

    The two take turns, so that both meet the same load on the machine.
    """
    with threadpool_limits(1):
        resolution = cheapest_accurate([measure(with_fegel, r, 1) for r in RESOLUTIONS]).setting
        rounds = [
            (measure(with_baseline, ACCURATE_STEP, 1), measure(with_fegel, resolution, 5))
            for _ in range(repeats)
        ]
    cheapest_accurate([rounds[0][0]])
    return min(slow.seconds for slow, _ in rounds) / min(fast.seconds for _, fast in rounds)


def plot(curves, path):
    figure = Figure(figsize=(5.5, 3.6), layout="constrained")
    axes = figure.subplots()
    for name, runs in curves.items():
        axes.loglog([r.seconds for r in runs], [100 * r.error for r in runs], "o-", label=name)
    axes.axhline(100 * ACCURACY, color="black", linestyle="--", linewidth=1, label="0.2 %")
    axes.axhspan(0, 0.03, color="0.92", label="within the reference's own error")
    axes.set(xlabel="processor time [s]", ylabel="error in H* [%]")
    axes.legend(fontsize="small")
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=110)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plot", type=Path, default="results/against_baseline.png")
    parser.add_argument("--repeats", type=int, default=3, help="the fastest counts")
    options = parser.parse_args()

    with_fegel(1)
    with threadpool_limits(1):
        timed = partial(measure, repeats=options.repeats)
        theirs = [timed(with_baseline, step) for step in STEPS]
        ours = [timed(with_fegel, resolution) for resolution in RESOLUTIONS]
    for name, runs in {"baseline, step": theirs, "fegel, resolution": ours}.items():
        for run in runs:
            print(f"{name:18}{run.setting:<8}{run.seconds:7.3f} s   H* off by {run.error:.3%}")

    slow, fast = cheapest_accurate(theirs), cheapest_accurate(ours)
    default = ours[RESOLUTIONS.index(1)]
    print(f"\nWithin {ACCURACY:.1%}, against the baseline's step of {slow.setting}:")
    for run in dict.fromkeys((fast, default)):
        print(f"  resolution {run.setting} is {slow.seconds / run.seconds:.1f} times as fast")
    plot({"the paper's scheme": theirs, "fegel": ours}, options.plot)
    print(options.plot)


if __name__ == "__main__":
    main()
