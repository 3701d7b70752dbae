"""The drug loading that gives a swelling hydrogel the release you want.

The names in `__all__` are public, and load when first used. Every other module is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from fegel.errors import FegelError, InputError, SolverError
from fegel.version import VERSION

if TYPE_CHECKING:
    from fegel.basis import ReleaseBasis
    from fegel.case import Case, load_case
    from fegel.lab.comparison import Comparison, compare
    from fegel.output.result import Result
    from fegel.output.sweep import Sweep
    from fegel.studies.fit import fit
    from fegel.studies.optimize import optimize
    from fegel.studies.parts import Equilibrium, equilibrium, release_basis
    from fegel.studies.simulate import simulate
    from fegel.studies.sweep import sweep

__version__ = VERSION

__all__ = [
    "Case",
    "Comparison",
    "Equilibrium",
    "FegelError",
    "InputError",
    "ReleaseBasis",
    "Result",
    "SolverError",
    "Sweep",
    "compare",
    "equilibrium",
    "fit",
    "load_case",
    "optimize",
    "release_basis",
    "simulate",
    "sweep",
]

_HOMES = {
    "Case": "case",
    "Comparison": "lab.comparison",
    "Equilibrium": "studies.parts",
    "ReleaseBasis": "basis",
    "Result": "output.result",
    "Sweep": "output.sweep",
    "compare": "lab.comparison",
    "equilibrium": "studies.parts",
    "fit": "studies.fit",
    "load_case": "case",
    "optimize": "studies.optimize",
    "release_basis": "studies.parts",
    "simulate": "studies.simulate",
    "sweep": "studies.sweep",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'fegel' has no attribute {name!r}")
    return getattr(import_module(f"fegel.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
