"""What every table of a case shares, and the kinds of number that several hold."""

import ast
import inspect
import textwrap
from functools import cache
from itertools import pairwise
from typing import Annotated, Any, ClassVar, NamedTuple

from pydantic import BaseModel, BeforeValidator, ConfigDict

from fegel.case.values import AmountOf, Number

LENGTH = Number(1e-9, 10, "m", "a length", "2 mm", bare=(1e-9, 1e9))
AREA = Number(1e-18, 100, "m^2", "an area", "1 cm^2")
VOLUME = Number(1e-21, 1e6, "m^3", "a volume", "50 ml")
DURATION = Number(1e-9, 1e12, "s", "a time", "12 h")
TIME = Number(0, 1e12, "s", "a time", "2 h", log=False)
MODULUS = Number(1, 1e10, "Pa", "a pressure", "100 kPa", bare=(1e-10, 100))
DIFFUSIVITY = Number(1e-24, 1, "m^2/s", "a diffusivity", "1e-10 m^2/s", bare=(1e-15, 1e6))
CONCENTRATION = AmountOf(1e-15, 1e6, "kg/m^3", "a concentration", "10 mg/ml")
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
    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    kinds: ClassVar[dict[str, Kind]] = {}
    alternatives: ClassVar[tuple[tuple[str, str], ...]] = ()
    """Pairs of keys of which one stands in place of the other."""
    laboratory_only: ClassVar[tuple[str, ...]] = ()
    optional: ClassVar[bool] = False
    """A saved case has this table only if the user gave it."""
    switches: ClassVar[tuple[str, ...]] = ()
    """Keys whose default turns a law off, and which a saved case therefore leaves out."""

    @classmethod
    def applies(cls, name: str, kind: Any) -> bool:
        """Whether a key has a meaning for this kind. One that no kind claims serves them all."""
        owners = cls.owners(name)
        return not owners or kind in owners

    @classmethod
    def owners(cls, name: str) -> list[str]:
        return [kind for kind, keys in cls.kinds.items() if name in keys.needs + keys.takes]

    @classmethod
    def meaning(cls, name: str) -> str:
        """A key's docstring, in one line."""
        return _docstrings(cls).get(name, "")


@cache
def _docstrings(section: type[Section]) -> dict[str, str]:
    """Read when asked for, since pydantic would parse every section's source at each start."""
    found = {}
    for part in reversed(section.__mro__[: section.__mro__.index(Section)]):
        (definition,) = ast.parse(textwrap.dedent(inspect.getsource(part))).body
        for pair in pairwise(getattr(definition, "body", ())):
            match pair:
                case ast.AnnAssign(ast.Name(name)), ast.Expr(ast.Constant(str(text))):
                    found[name] = " ".join(text.split())
    return found
