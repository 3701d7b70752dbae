"""The case's keys in everyday words. A key that is not listed goes by its own name."""

import re
from collections.abc import Mapping
from typing import Any

from fegel.app.work.draft import as_text
from fegel.case.keys import KEYS, TABLES, without_entry

LABELS = {
    "shape.kind": "Shape",
    "shape.file": "Mesh or CAD file",
    "shape.unit": "Unit of the file",
    "shape.count": "Number of devices",
    "shape.axisymmetric": "A section about an axis",
    "shape.held": "Held from stretching",
    "shape.sealed": "Sealed faces",
    "shape.mirror": "Planes of symmetry",
    "gel.model": "How it swells",
    "gel.shear_modulus": "Stiffness, dry",
    "gel.swollen_shear_modulus": "Stiffness, swollen",
    "gel.chi": "Dislike of water, χ",
    "gel.equilibrium_swelling": "Swelling ratio",
    "gel.water_diffusivity": "Water’s diffusivity",
    "gel.initial_swelling": "Swelling at the start",
    "gel.degradation_half_life": "Gel’s half-life",
    "gel.relaxing_modulus": "Glassy stiffness",
    "gel.network": "Elastic law",
    "gel.mixing": "Mixing law",
    "drug.diffusivity": "Drug’s diffusivity",
    "drug.beta": "Hindrance, β",
    "drug.gradient": "Diffusion is driven by",
    "drug.volume_fraction": "Drug by volume",
    "drug.max_local_fraction": "Most drug by volume",
    "drug.releasable": "Releasable share",
    "drug.suspended": "Solid drug",
    "drug.radius": "Molecule’s radius",
    "drug.bound": "Bound share",
    "drug.decay_half_life": "Drug’s half-life",
    "drug.hindrance": "Hindrance law",
    "coat.permeability": "Coat’s permeability",
    "coat.diffusivity": "Diffusivity in the coat",
    "coat.thickness": "Coat’s thickness",
    "bath.volume": "Bath’s volume",
    "bath.partition": "Partition coefficient",
    "storage.duration": "Time on the shelf",
    "storage.rate_factor": "Pace on the shelf",
    "patient.volume": "Volume of distribution",
    "patient.half_life": "Elimination half-life",
    "patient.interval": "Dosing interval",
    "loading.kind": "Loading",
    "loading.file": "Table of the loading",
    "target.kind": "Target",
    "target.file": "Table of the target",
    "target.starts": "Each pulse starts at",
    "target.widths": "Each pulse lasts",
    "target.shares": "Shares of the dose",
    "target.level": "Level to hold",
    "target.min": "Lowest level",
    "target.max": "Highest level",
    "design.min_thickness": "Thinnest layer",
    "design.match": "Follow the target’s",
    "design.max_rate": "Highest rate",
    "design.free": "Values to choose too",
    "design.robust": "Allow for the fit’s doubt",
    "design.windows.time": "At",
    "design.windows.min": "At least",
    "design.windows.max": "At most",
    "design.manufacturing_error.thickness": "Scatter in thickness",
    "design.manufacturing_error.concentration": "Scatter in content",
    "output.horizon": "Follow the release for",
    "output.times": "Times to report",
    "fit.free": "Values to fit",
    "fit.each": "A fit for each value of",
    "fit.data.relative": "Errors grow with readings",
    "fit.data.predict": "Predict, and do not fit",
    "fit.data.measures": "What was measured",
    "fit.data.time": "Column of times",
    "fit.data.value": "Columns of values",
    "fit.data.where": "Only rows where",
    "fit.data.time_unit": "Unit of the times",
    "fit.data.value_unit": "Unit of the values",
    "fit.data.sample_volume": "Volume of each sample",
    "fit.data.sigma": "Standard deviation",
    "fit.data.sigma_column": "Column of deviations",
    "fit.data.decimal": "Decimal mark",
    "fit.data.set": "How this batch differed",
}
CHOICES = {
    "shape.kind": {"sphere": "Bead", "cylinder": "Rod", "slab": "Film", "mesh": "My own"},
    "gel.model": {"coupled": "Over time", "instant": "At once", "none": "Not at all"},
    "drug.gradient": {"nominal": "Drug per dry volume", "actual": "Drug per swollen volume"},
    "target.kind": {"constant": "Steady"},
    "design.match": {"rate": "Rate", "cumulative": "Cumulative release"},
    "fit.data.measures": {
        "released": "Drug released",
        "volume_ratio": "Volume over initial volume",
    },
}
IN_PRACTICE = {
    "shape.radius": "As the device enters the bath.",
    "gel.shear_modulus": "The shear modulus: give it dry, or swollen. A stiffer gel swells less.",
    "gel.chi": "Give this or the swelling ratio, whichever you know.",
    "gel.initial_swelling": "It is 1 for a dried gel, and about 10 for one used as cast at 10 %.",
    "gel.water_diffusivity": "It sets how fast the gel swells. A swelling curve lets it be fitted.",
    "drug.diffusivity": "It sets how fast the drug leaves. A release curve lets it be fitted.",
    "drug.volume_fraction": "With less drug, more of it can be packed into one layer.",
    "design.robust": "It seeks the recipe that does best on average over the values that fit.",
    "target.starts": "A list, as 0 h, 6 h.",
    "design.windows.min": "As 0.2, or 20 %.",
    "design.windows.max": "As 0.4, or 40 %.",
}
"""What the page says of a key before the schema's own description."""
_DOTTED = re.compile(r"\b[a-z_]+(?:\.\w+)+")
_FOR_A_FILE = (
    (r'Add a line such as \w+ = ("[^"]*"|[\d.]+) under (that )?\[+[\w.]+\]+', r"Give one, as \1"),
    (r"Add it under \[+[\w.]+\]+", "Give it a value"),
    (r"\[([^\]]+)\]\([\w#.-]+\)", r"the manual on \1"),
    (r"--advise \(in Python, fegel.advise\)", "“Ask for advice”"),
    (r'set fit.mechanisms = "auto"', "turn on “Try other mechanisms”"),
    (r"\bset ([a-z_]+\.\w+) = true", r"turn on \1"),
    (r"\*\*|`", ""),
    (r"(?<=\d) %", "\N{NO-BREAK SPACE}%"),
)


def label_of(key: str) -> str:
    """As "Swelling ratio", or "Duration (medium 2)" away from its own form."""
    name = LABELS.get(without_entry(key)) or _humanised(key.rpartition(".")[2])
    number = re.match(r"media\.(\d+)\.", key)
    return f"{name} (medium {number[1]})" if number else name


def choice_title(key: str, value: str) -> str:
    return CHOICES.get(without_entry(key), {}).get(value) or _humanised(value)


def help_of(key: str) -> str:
    """The schema's description, with the other keys of its table by their labels."""
    table, _, name = without_entry(key).rpartition(".")
    fields = TABLES[table].model_fields

    def labelled(match: re.Match[str]) -> str:
        return f"{table}.{match[1]}" if match[1] in fields else match[0]

    sentences = re.split(r"(?<=\.) ", TABLES[table].meaning(name))
    of_laboratory = [one for one in sentences if "dimensionless" not in one]
    described = " ".join([IN_PRACTICE.get(without_entry(key), ""), *of_laboratory]).strip()
    return plainly(re.sub(r"`(\w+)`", labelled, described))


def plainly(message: str) -> str:
    """A message that was written for a case file, with its keys as the page labels them."""
    for pattern, replacement in _FOR_A_FILE:
        message = re.sub(pattern, replacement, message)
    return _DOTTED.sub(
        lambda match: f"“{label_of(match[0])}”" if without_entry(match[0]) in KEYS else match[0],
        message,
    )


def sentence(message: str) -> str:
    """What follows a key in an error, standing alone below that key's field."""
    message = plainly(message)
    first_word = message.partition(" ")[0].rstrip(".")
    return message[0].upper() + message[1:] if first_word.isalpha() else message


def changes_in_words(changes: Mapping[str, Any]) -> str:
    given = {key: typeset(as_text(value)) for key, value in changes.items() if value is not None}
    return "; ".join(f"{label_of(key)}: {value}" for key, value in given.items())


def typeset(value: str) -> str:
    """A quantity with its powers raised, as "1e-10 m²/s"."""
    return value.replace("^2", "²").replace("^3", "³").replace(" 1/", " /")


def _humanised(name: str) -> str:
    return name.replace("half_life", "half-life").replace("_", " ").capitalize()
