"""The tables of a case file. Values are in SI, and the docstrings become docs/case-file.md."""

from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, NamedTuple

from pydantic import BaseModel, BeforeValidator, ConfigDict, StrictBool

from fegel.case import values as v
from fegel.case.units import parse_unit
from fegel.case.values import Amount, Distance, Number

MAX_SHELLS = 2000
MAX_LAYERS = 12

LENGTH = Number(1e-9, 10, "m", "a length", "2 mm", bare=(1e-9, 1e9))
AREA = Number(1e-18, 100, "m^2", "an area", "1 cm^2")
VOLUME = Number(1e-21, 1e6, "m^3", "a volume", "50 ml")
DURATION = Number(1e-9, 1e12, "s", "a time", "12 h")
TIME = Number(0, 1e12, "s", "a time", "2 h", log=False)
MODULUS = Number(1, 1e10, "Pa", "a pressure", "100 kPa", bare=(1e-10, 100))
DIFFUSIVITY = Number(1e-24, 1, "m^2/s", "a diffusivity", "1e-10 m^2/s", bare=(1e-15, 1e6))
CHI = Number(-5, 10, log=False)
FRACTION = Number(0, 1, log=False)
WEIGHT = Number(0, 1e12, log=False)
SPREAD = Number(0, 0.5, log=False)

type ListOf[T] = Annotated[
    tuple[T, ...], BeforeValidator(lambda raw: raw if isinstance(raw, list | tuple) else [raw])
]


class Kind(NamedTuple):
    """The keys that one value of `kind` must have, and those that it may have."""

    needs: tuple[str, ...] = ()
    takes: tuple[str, ...] = ()


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", use_attribute_docstrings=True)

    kinds: ClassVar[dict[str, Kind]] = {}
    alternatives: ClassVar[tuple[tuple[str, str], ...]] = ()
    """Pairs of keys of which one stands in place of the other."""
    laboratory_only: ClassVar[tuple[str, ...]] = ()

    @classmethod
    def applies(cls, name: str, kind: Any) -> bool:
        """Whether a key has a meaning for this kind. One that no kind claims serves them all."""
        owners = cls.owners(name)
        return not owners or kind in owners

    @classmethod
    def owners(cls, name: str) -> list[str]:
        return [kind for kind, keys in cls.kinds.items() if name in keys.needs + keys.takes]


class Shape(Section):
    """The device, with its sizes as it enters the bath."""

    kinds = {
        "sphere": Kind(("radius",)),
        "cylinder": Kind(("radius",), ("length", "held")),
        "slab": Kind(("thickness",), ("area", "held", "sealed", "mirror")),
        "tablet": Kind(("radius", "height"), ("sealed", "mirror")),
        "spheroid": Kind(("radius", "height")),
        "ring": Kind(("radius", "tube_radius")),
        "mesh": Kind(("file",), ("unit", "axisymmetric", "sealed", "mirror")),
    }
    laboratory_only = ("unit",)

    kind: Literal["sphere", "cylinder", "slab", "tablet", "spheroid", "ring", "mesh"]
    """A cylinder is long and a slab is wide: their ends and edges release nothing."""
    radius: Annotated[float | None, LENGTH] = None
    """For a ring, that of its centre line."""
    thickness: Annotated[float | None, LENGTH] = None
    """From face to face."""
    height: Annotated[float | None, LENGTH] = None
    """From face to face, or from pole to pole."""
    tube_radius: Annotated[float | None, LENGTH] = None
    """Half the thickness of the ring's tube."""
    file: Path | None = None
    """A Gmsh `.msh` file or a STEP file."""
    unit: Annotated[str | None, v.LengthUnit()] = None
    """The unit of the file's coordinates, as `"mm"`."""
    axisymmetric: StrictBool = False
    """The file holds a section, in which x is the radius and y the axis."""
    length: Annotated[float | None, LENGTH] = None
    """Needed only for absolute amounts."""
    area: Annotated[float | None, AREA] = None
    """Of one face. Needed only for absolute amounts."""
    count: Annotated[int, v.Whole(1, 10**15)] = 1
    """Devices that share the dose and the bath. A mirrored device counts whole."""
    held: StrictBool = False
    """A cylinder keeps its length, a slab its width."""
    sealed: ListOf[str] = ()
    """Faces that block water and drug without restraining the gel: `"top"`, `"bottom"`, a
    tablet's `"side"`, or a mesh's named groups."""
    mirror: ListOf[str] = ()
    """Faces that are planes of symmetry."""

    @property
    def is_1d(self) -> bool:
        return self.kind in ("sphere", "cylinder", "slab")

    @property
    def unit_length(self) -> float:
        """Metres in one unit of the mesh's coordinates."""
        return parse_unit(self.unit).scale if self.unit else 1.0


class Gel(Section):
    """The polymer network, and the water that swells it."""

    alternatives = (("shear_modulus", "swollen_shear_modulus"), ("chi", "equilibrium_swelling"))
    laboratory_only = ("temperature", "solvent_volume")

    model: Literal["coupled", "instant", "none"] = "coupled"
    """`"instant"` is at equilibrium from the start. `"none"` is a matrix that keeps its size: it
    needs no other gel key, and `drug.diffusivity` is then the one in the matrix."""
    shear_modulus: Annotated[float | None, MODULUS] = None
    """G, of the **dry** network. In a dimensionless case, 𝒢 = G × `solvent_volume` / kT."""
    swollen_shear_modulus: Annotated[float | None, MODULUS] = None
    """In place of `shear_modulus`: what a rheometer reads after free swelling, G J^(−1/3)."""
    chi: Annotated[float | None, CHI] = None
    """The Flory–Huggins parameter χ. The lower it is, the more the gel swells."""
    equilibrium_swelling: Annotated[float | None, Number(1.0001, 1e5)] = None
    """In place of `chi`: volume over dry volume, after free swelling in water."""
    water_diffusivity: Annotated[float | None, DIFFUSIVITY] = None
    """In the dry network. Only `"coupled"` needs it. It is 1 in a dimensionless case."""
    diffusivity_exponent: Annotated[float, Number(0, 10, log=False)] = 1.5
    """Water diffuses at `water_diffusivity` × J^exponent, where J is the swelling."""
    temperature: Annotated[float, Number(200, 500, "K", "a temperature", "37 °C", log=False)] = (
        293.0
    )
    """It sets 𝒢, and changes no diffusivity."""
    solvent_volume: Annotated[float, Number(1e-30, 1e-25, "m^3", "a volume", "3e-29 m^3")] = 3e-29
    """Of one molecule. It sets 𝒢, and changes no diffusivity."""
    initial_swelling: Annotated[float, Number(1, 1e5)] = 1.0
    """Volume over dry volume as the device enters the bath; at most the equilibrium's."""
    dry_density: Annotated[float | None, Number(10, 3e4, "kg/m^3", "a density", "1.2 g/ml")] = None
    """Needed only to fit `"mass_uptake"`. In a dimensionless case, relative to water."""


class Drug(Section):
    """The drug, and how much of it there is."""

    diffusivity: Annotated[float, DIFFUSIVITY]
    """Unhindered by the network. In a dimensionless case, 𝒟: relative to `water_diffusivity`."""
    beta: Annotated[float, Number(0, 1000, log=False)] = 1.0
    """In the gel, the drug diffuses at `diffusivity` × exp(−beta/(J − 1))."""
    gradient: Literal["nominal", "actual"] = "nominal"
    """Which concentration drives diffusion: per dry volume, or per swollen volume."""
    volume_fraction: Annotated[float | None, FRACTION] = None
    """ε, the drug's share of the device's volume; 0 means no cap on the concentration.
    Optimising in laboratory units requires it."""
    max_local_fraction: Annotated[float, Number(1e-9, 1, log=False)] = 0.2
    """No concentration exceeds this ÷ `volume_fraction`. Above 0.2 the drug is not dilute."""
    dose: Annotated[Amount | None, v.AmountOf(1e-24, 1e3, "kg", "a mass or an amount", "5 mg")] = (
        None
    )
    """In all the devices together. With it, results are absolute too."""
    releasable: Annotated[float, Number(1e-6, 1, log=False)] = 1.0
    """The share of the dose that is not trapped for good."""
    solubility: Annotated[
        Amount | None, v.AmountOf(1e-15, 1e6, "kg/m^3", "a concentration", "10 mg/ml")
    ] = None
    """fegel warns where the loading or the bath exceeds it."""

    @property
    def cap(self) -> float | None:
        """The highest concentration allowed, relative to a uniform loading."""
        return self.max_local_fraction / self.volume_fraction if self.volume_fraction else None


class Bath(Section):
    """The well-stirred medium around the devices."""

    volume: Annotated[float | None, VOLUME] = None
    """Without it, the bath is a perfect sink."""
    partition: Annotated[float, Number(1e-6, 1e9)] = 1.0
    """The concentration in the gel over that in the bath, at equilibrium."""


class Loading(Section):
    """Where the drug starts, for `simulate` and `fit`."""

    kinds = {
        "uniform": Kind(),
        "layers": Kind(("concentrations",), ("edges",)),
        "file": Kind(("file",)),
    }

    kind: Literal["uniform", "layers", "file"] = "uniform"
    """Left out, it follows from the other keys."""
    edges: ListOf[Annotated[Distance, v.PositionOrLength("loading.edges")]] = ()
    """The K − 1 boundaries between layers, ascending: positions, or lengths from the centre."""
    concentrations: ListOf[Annotated[float, WEIGHT]] = ()
    """Of the K layers, innermost first. They are rescaled to the dose."""
    file: Path | None = None
    """A loading.csv, as `optimize` writes it."""


class Columns(Section):
    """How to read a table, where the file itself does not tell."""

    sheet: Annotated[str | int | None, v.Label()] = None
    """The sheet of a workbook."""
    time: Annotated[str | int | None, v.Label()] = None
    """The column of times: its heading, or its number from 1."""
    value: Annotated[str | int | tuple[str | int, ...] | None, v.Labels()] = None
    """The column of values, or a list of replicates."""
    where: dict[str, Annotated[Any, v.Cells()]] = {}
    """Keeps only the rows that match, as `{batch = "A"}` or `{batch = ["A", "B"]}`."""
    time_unit: Annotated[str | None, v.TimeUnit()] = None
    """As `"min"`."""
    value_unit: str | None = None
    """As `"%"`, `"fraction"`, `"mg"` or `"µg/ml"`."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark, where numbers such as 1,250 leave it in doubt."""


class Target(Columns):
    """The release that is wanted. Its *span* runs from 0 to its end."""

    kinds = {
        "constant": Kind(("duration",), ("delay",)),
        "pulses": Kind(("starts", "widths"), ("shares",)),
        "table": Kind(("file",), tuple(Columns.model_fields)),
    }

    kind: Literal["constant", "pulses", "table"]
    """A steady rate, several bursts of steady rate, or any curve."""
    duration: Annotated[float | None, DURATION] = None
    """The whole dose leaves in this time."""
    delay: Annotated[float, TIME] = 0.0
    """Nothing leaves before this."""
    starts: ListOf[Annotated[float, TIME]] = ()
    """When each pulse begins."""
    widths: ListOf[Annotated[float, DURATION]] = ()
    """How long each pulse lasts; one value serves for all."""
    shares: ListOf[Annotated[float, WEIGHT]] | None = None
    """Each pulse's part of the dose, rescaled to the whole. Equal if left out."""
    file: Path | None = None
    """A table of cumulative release, taken as linear between rows and flat after the last."""


class Window(Section):
    """One point of a specification."""

    time: Annotated[float, DURATION]
    """When the release is tested."""
    min: Annotated[float, FRACTION] = 0.0
    """The least share of the dose that must be out."""
    max: Annotated[float, FRACTION] = 1.0
    """The most that may be out."""


class ManufacturingError(Section):
    """Relative standard deviations, normal and independent for each layer."""

    thickness: Annotated[float, SPREAD] = 0.0
    """The outer size of the device stays."""
    concentration: Annotated[float, SPREAD] = 0.0
    """The dose varies with it."""


class Design(Section):
    """What `optimize` may choose, and what it must respect."""

    alternatives = (("shells", "zones"),)

    shells: Annotated[int, v.Whole(1, MAX_SHELLS)] = 199
    """Equally thick shells to load. Off the sphere, cylinder and slab, the default is 30."""
    zones: ListOf[str] = ()
    """A mesh's named volumes, to load in place of shells."""
    layers: Annotated[int | None, v.Whole(1, MAX_LAYERS)] = None
    """Asks for the best recipe of this many uniform layers."""
    min_thickness: Annotated[
        Distance | None, v.PositionOrLength("design.min_thickness", zero=True)
    ] = None
    """No layer is thinner than this length, or this share of the depth."""
    match: Literal["rate", "cumulative"] = "rate"
    """Which squared gap to the target is made least."""
    max_rate: Annotated[float | None, v.Rate(1e-15, 1e12, "1/s", "a rate", "15 %/h")] = None
    """A ceiling on the mean rate over any hundredth of the span. `"2 mg/h"` needs `drug.dose`."""
    windows: ListOf[Window] = ()
    """A specification, as `[{time = "2 h", min = 0.1, max = 0.3}]`."""
    free: Annotated[dict[str, tuple[float, float]], v.Reader()] = {}
    """Keys chosen along with the loading, each with its bounds, as
    `{"gel.shear_modulus" = ["10 kPa", "1 MPa"]}`."""
    manufacturing_error: ManufacturingError | None = None
    """Makes a recipe robust, as `{thickness = 0.05, concentration = 0.05}`."""


class Numerics(Section):
    """The accuracy of the solvers."""

    resolution: Annotated[float, Number(0.05, 100)] = 1.0
    """2 halves every cell and step."""
    rotation_penalty: Annotated[float, Number(1e-3, 1e3)] = 1.0
    """A multiple of the default penalty that keeps a 2D or 3D gel from creasing."""


class Output(Section):
    """What is reported."""

    horizon: Annotated[float | None, DURATION] = None
    """How long to follow the release: four spans, or with no target, until 99.9 % of what can
    leave has left (ten years at most)."""
    times: ListOf[Annotated[float, TIME]] | None = None
    """Times to report exactly, and to save fields at. A few round ones if left out."""
    time_unit: Annotated[str | None, v.TimeUnit()] = None
    """Of all results: the target's, or else hours."""


class DataSet(Columns):
    """One set of measurements. `fegel fit CASE DATA` is short for one of these."""

    file: Path
    """A CSV, TSV or Excel file."""
    measures: Literal["released", "bath_concentration", "volume_ratio", "mass_uptake"] = "released"
    """`"volume_ratio"` is V/V₀, and `"mass_uptake"` is (W − W₀)/W₀."""
    sample_volume: Annotated[float | None, VOLUME] = None
    """Withdrawn from the bath at each reading, and replaced by fresh medium."""
    sigma: Annotated[float | str | None, v.Scatter()] = None
    """The standard deviation of a reading: a number in the data's own units, a quantity such as
    `"2 %"`, or the name of a column."""
    cumulative: StrictBool | None = None
    """False if each row is the amount released since the row before."""


class Fit(Section):
    """What `fit` estimates, and from what."""

    free: ListOf[str] = ("drug.diffusivity",)
    """The keys to fit. Their values in the case are the first guess."""
    data: ListOf[DataSet] = ()
    """The measurements, each in a `[[fit.data]]` table."""


SECTIONS: dict[str, type[Section]] = {
    section.__name__.lower(): section
    for section in (Shape, Gel, Drug, Bath, Loading, Target, Design, Numerics, Output, Fit)
}
INNER_TABLES: dict[str, type[Section]] = {
    "design.windows": Window,
    "design.manufacturing_error": ManufacturingError,
    "fit.data": DataSet,
}
