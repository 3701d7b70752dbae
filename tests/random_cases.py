"""Random valid cases over the ranges that the manual promises. `random` is a `random.Random`."""

import math

import fegel

LINES = ("sphere", "cylinder", "slab")
SECTIONS = ("tablet", "spheroid", "ring")


def log_uniform(random, low, high):
    return math.exp(random.uniform(math.log(low), math.log(high)))


def random_shape(random, kind):
    coin = random.random() < 0.5
    match kind:
        case "sphere":
            return {"radius": 1}
        case "cylinder":
            return {"radius": 1, "length": 10, "held": coin}
        case "slab":
            sealed = random.choice([[], ["bottom"]])
            return {"thickness": 2, "area": 100, "held": coin, "sealed": sealed}
        case "ring":
            return {"radius": log_uniform(random, 1.5, 10), "tube_radius": 1}
    sizes = {"radius": 1, "height": log_uniform(random, 0.4, 6)}
    if kind == "tablet" and coin:
        sizes["sealed"] = random.choice([["bottom"], ["side"], ["top", "bottom"]])
    return sizes


def random_case(random, kinds=LINES, releasing=False):
    """With `releasing`, only gels and drugs that let a good part of the dose out."""
    kind = random.choice(kinds)
    softest = 1e-6 if kind in LINES else 7e-5
    case = fegel.Case.from_dict(
        {
            "units": "dimensionless",
            "shape": {"kind": kind} | random_shape(random, kind),
            "gel": {
                "model": random.choices(["coupled", "instant", "none"], [8, 1, 1])[0],
                "shear_modulus": log_uniform(random, softest, 0.1),
                "chi": random.uniform(0, 1 if releasing or random.random() < 0.7 else 3),
                "diffusivity_exponent": random.choice([1.5, 1.5, random.uniform(0, 2)]),
            },
            "drug": {
                "diffusivity": (diffusivity := log_uniform(random, 1e-7, 1)),
                "beta": random.choice([1, random.uniform(0, 1 if releasing else 3)]),
                "gradient": random.choice(["nominal", "actual"]),
                "volume_fraction": random.choice([0, random.uniform(0.005, 0.19)]),
            },
            "target": {"kind": "constant", "duration": log_uniform(random, 0.1, 10) / diffusivity},
        }
    )
    if random.random() < 0.3:
        swelling = fegel.equilibrium(case).swelling ** random.uniform(0, 0.99)
        case = case.replace({"gel.initial_swelling": swelling})
    return case
