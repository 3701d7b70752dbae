"""Imports large libraries faster, in a process that is fegel's own."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any


@contextmanager
def quick_imports() -> Iterator[None]:
    """Keeps the garbage collector away from what the block imports, now and at the exit.

    Modules live as long as the process, and searching them for garbage takes a quarter of a short
    command's time. Cycles made in the block are never freed, so it should compute nothing large.
    """
    enabled, modules = gc.isenabled(), len(sys.modules)
    gc.disable()
    try:
        yield
    finally:
        if len(sys.modules) > modules:
            gc.freeze()
        if enabled:
            gc.enable()


def defer(*names: str) -> None:
    """Lets `import` of these modules cost nothing until one of their names is used.

    It is for what libraries import and fegel seldom calls.
    """
    if not any(isinstance(finder, _Deferrer) and finder.names == names for finder in sys.meta_path):
        sys.meta_path.insert(0, _Deferrer(names))


class _Deferrer:
    """importlib's LazyLoader would load at a second `import`, or when `inspect` lists modules."""

    def __init__(self, names: tuple[str, ...]) -> None:
        self.names = names

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        spec: Any = PathFinder.find_spec(name, path) if name in self.names else None
        if spec is not None:
            spec.loader_state, spec.loader = spec.loader, self
        return spec

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: Any) -> None:
        module.__loader__ = module.__spec__.loader = module.__spec__.loader_state
        vars(module).pop("__path__", None)  # So that importing a part of it loads it first.
        module.__class__ = _Deferred


class _Deferred(ModuleType):
    def __getattr__(self, name: str) -> Any:
        spec: Any = self.__spec__
        self.__class__ = ModuleType  # type: ignore[assignment]
        if spec.submodule_search_locations is not None:
            self.__path__ = spec.submodule_search_locations
        spec.loader.exec_module(self)
        return getattr(self, name)
