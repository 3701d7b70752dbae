"""A sweep's gain from a second rank, and its memory over many cases.

Two processes that never meet show what a second core is worth on this machine.
"""

import argparse
import json
import os
import resource
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

import fegel

MODULI = [f"{modulus:.6g} kPa" for modulus in np.geomspace(10, 1000, 40)]
MPIRUN = str(Path(sys.executable).with_name("mpirun"))
BEAD = fegel.Case.example("bead")


def timed_sweep(moduli):
    fegel.optimize(BEAD)  # Loads the libraries and the forms.
    start = time.perf_counter()
    table = fegel.sweep(BEAD, {"gel.shear_modulus": moduli})
    if table.writes:
        print(json.dumps({"seconds": time.perf_counter() - start, "table": list(table)}))


def launch(*shares, launcher=()):
    commands = ([*launcher, sys.executable, __file__, "--share", share] for share in shares)
    processes = [subprocess.Popen(command, stdout=subprocess.PIPE) for command in commands]
    runs = [json.loads(process.communicate()[0]) for process in processes]
    return max(run["seconds"] for run in runs), runs[0]["table"]


def speed_up(repeats):
    rounds = [
        (launch("all"), launch("even", "odd"), launch("all", launcher=[MPIRUN, "-n", "2"]))
        for _ in range(repeats)
    ]
    one, apart, together = (min(runs[way][0] for runs in rounds) for way in range(3))
    print(f"40 gels: {one:.1f} s on 1 rank, {together:.1f} s on 2, {apart:.1f} s as 2 processes")
    print(f"speed-up {one / together:.2f} against {one / apart:.2f}: {apart / together:.0%}")
    print("the same table:", rounds[0][0][1] == rounds[0][2][1])


def memory(batches):
    """Each batch has 10 new gels, 3 drugs for each, and 10 targets for each of those."""
    vary = {
        "drug.diffusivity": [f"{value}e-11 m^2/s" for value in (3, 10, 30)],
        "target.duration": [f"{hours} h" for hours in range(6, 26, 2)],
    }
    for batch, chis in enumerate(np.split(np.linspace(0.2, 0.6, 10 * batches), batches), 1):
        table = fegel.sweep(BEAD, {"gel.chi": chis} | vary)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
        print(f"{batch * len(table):5} cases, {table.failed} failed: {peak:.0f} MB at most")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--batches", type=int, default=10, help="of 300 cases, for the memory")
    parser.add_argument("--share", choices=["all", "even", "odd"], help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.share:
        timed_sweep({"all": MODULI, "even": MODULI[::2], "odd": MODULI[1::2]}[arguments.share])
        return
    if arguments.repeats:
        speed_up(arguments.repeats)
    if arguments.batches:
        memory(arguments.batches)


if __name__ == "__main__":
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    with threadpool_limits(1):
        main()
