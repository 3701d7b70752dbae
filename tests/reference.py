"""The cases of data/reference.json, which an independent finite-volume solver converged to 3e-4."""

import json
from pathlib import Path

import fegel

ROWS = json.loads((Path(__file__).parent / "data" / "reference.json").read_text())


def name(row):
    held = "-held" if row["held"] else ""
    wet = "-wet" if row["initial_swelling"] > 1 else ""
    return f"{row['shape']}{held}{wet}-G{row['G']}-chi{row['chi']}-D{row['D']}-{row['gradient']}"


def case_of(row, optimal=None):
    size = row["initial_swelling"] ** (1 / 3)
    shape = {"thickness": 2 * size} if row["shape"] == "slab" else {"radius": size}
    tables = {
        "units": "dimensionless",
        "shape": {"kind": row["shape"]} | shape | ({"held": True} if row["held"] else {}),
        "gel": {
            "shear_modulus": row["G"],
            "chi": row["chi"],
            "diffusivity_exponent": row["a"],
            "initial_swelling": row["initial_swelling"],
        },
        "drug": {"diffusivity": row["D"], "beta": row["beta"], "gradient": row["gradient"]},
        "design": {"shells": row["shells"]},
        "output": {"horizon": row["horizon"], "times": row["times"]},
    }
    if optimal:
        tables["drug"]["volume_fraction"] = optimal["epsilon"]
        tables["target"] = {"kind": "constant", "duration": optimal["tau"]}
    return fegel.Case.from_dict(tables)
