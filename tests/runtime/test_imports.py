"""A deferred module runs once, at its first use, and is then as any other."""

import inspect
import sys
from importlib import import_module

import pytest

from fegel.runtime.imports import defer


@pytest.fixture
def runs(tmp_path, monkeypatch):
    """How often the deferred package `seldom` has been run."""
    (tmp_path / "seldom").mkdir()
    log = tmp_path / "log"
    log.touch()
    (tmp_path / "seldom/__init__.py").write_text(
        f"import pathlib\nlog = pathlib.Path({str(log)!r})\nlog.write_text(log.read_text() + 'x')\n"
        "answer = 21\n"
    )
    (tmp_path / "seldom/part.py").write_text("from seldom import answer\ndouble = 2 * answer\n")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "meta_path", list(sys.meta_path))
    defer("seldom", "not_installed")
    yield lambda: len(log.read_text())
    for name in ("seldom", "seldom.part"):
        sys.modules.pop(name, None)


def test_it_waits_for_the_first_name_that_is_used(runs):
    module = import_module("seldom")
    assert __import__("seldom") is module
    inspect.getmodule(inspect.currentframe(), "no such file")
    assert runs() == 0
    assert module.answer == 21
    assert not hasattr(module, "question")
    assert runs() == 1


def test_a_part_finds_its_package_whole(runs):
    assert import_module("seldom.part").double == 42
    assert runs() == 1


@pytest.mark.usefixtures("runs")
def test_what_is_not_installed_still_fails_to_import():
    with pytest.raises(ModuleNotFoundError):
        import_module("not_installed")
