"""The bad inputs that every way of running the command must refuse, and what it must say."""

from pathlib import Path

from fegel.case import EXAMPLES

MISTAKES = {
    "mistyped key": ("radius =", "radus =", "shape.radus: unknown key. Did you mean shape.radius?"),
    "missing unit": ('"2 mm"', "2", "shape.radius: 2 needs a unit"),
    "wrong unit": ('"2 mm"', '"2 kPa"', 'shape.radius: "2 kPa" has the wrong unit'),
    "negative size": ('"2 mm"', '"-2 mm"', "shape.radius: must be positive"),
    "not a number": ("chi = 0.5", "chi = nan", "gel.chi: must be a finite number"),
    "broken TOML": ("[gel]", "[gel", "line 10 is not valid TOML"),
    "above the cap": ("= 0.05", "= 0.5", "drug.volume_fraction: 0.5 is above the cap"),
}


def write_mistake(name: str, folder: Path) -> Path:
    old, new, _ = MISTAKES[name]
    path = folder / f"{name}.toml"
    path.write_text(
        EXAMPLES["bead"].read_text(encoding="utf-8").replace(old, new), encoding="utf-8"
    )
    return path
