"""The arguments and flags that several commands share."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option


def _text(flag: str, metavar: str, help: str) -> Any:
    return Option(flag, metavar=metavar, help=help, show_default=False)


CASE_HELP = "A case file, or the name of a built-in example."
Case = Annotated[
    Path | None,
    Argument(metavar="CASE", help=f"{CASE_HELP} Left out, it is bead.", show_default=False),
]
Folder = Annotated[
    Path, Option("-o", "--output", metavar="DIR", help="The folder for the results.")
]
Settings = Annotated[
    list[str] | None,
    _text("--set", "KEY=VALUE", "Change a key, as shape.radius=1mm. KEY= removes it. Repeatable."),
]
NoReport = Annotated[bool, Option("--no-report", help="Write no pictures or HTML.")]
Fields = Annotated[bool, Option("--fields", help="Write ParaView files, at output.times.")]
Animate = Annotated[bool, Option("--animate", "--animation", help="Write swelling.gif.")]

# The keys of [[fit.data]].
Measures = Annotated[
    str | None,
    _text("--measures", "WHAT", "released, bath_concentration, volume_ratio or mass_uptake."),
]
Sheet = Annotated[str | None, _text("--sheet", "NAME", "The sheet of a workbook.")]
Time = Annotated[str | None, _text("--time", "COLUMN", "The column of times: heading or number.")]
Value = Annotated[
    list[str] | None, _text("--value", "COLUMN", "The column of values. Repeat it for replicates.")
]
Where = Annotated[
    list[str] | None, _text("--where", "COLUMN=VALUE", "Keep only such rows. Repeatable.")
]
TimeUnit = Annotated[str | None, _text("--time-unit", "UNIT", "As min.")]
ValueUnit = Annotated[str | None, _text("--value-unit", "UNIT", "As %, fraction, mg or mg/ml.")]
Decimal = Annotated[str | None, _text("--decimal", "MARK", "The decimal mark: a point or a comma.")]
SampleVolume = Annotated[
    str | None, _text("--sample-volume", "VOLUME", "Withdrawn and replaced at each reading.")
]
Sigma = Annotated[
    str | None, _text("--sigma", "SD", "The standard deviation of a reading, or its column.")
]
Cumulative = Annotated[
    bool | None,
    Option(
        "--cumulative/--no-cumulative",
        help="Whether a row is the total so far, or the amount since the row before.",
        show_default=False,
    ),
]
