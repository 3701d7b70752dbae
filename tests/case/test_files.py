"""Case files as people save them."""

import tracemalloc

import pytest

from fegel.case import EXAMPLES, Case, load_case
from fegel.errors import InputError

TEXT = EXAMPLES["microbead"].read_text(encoding="utf-8")


@pytest.fixture
def load(tmp_path):
    def load(content):
        path = tmp_path / "my case.toml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_case(path)

    return load


SAVED = {
    "byte-order mark": TEXT.encode("utf-8-sig"),
    "UTF-16": TEXT.encode("utf-16"),
    "UTF-16 with no mark": TEXT.encode("utf-16-le"),
    "big-endian": TEXT.encode("utf-16-be"),
    "UTF-32": TEXT.encode("utf-32"),
    "Windows": TEXT.replace("\n", "\r\n").encode("cp1252"),
    "old Mac line ends": TEXT.replace("\n", "\r"),
    "Greek mu": TEXT.replace("\u00b5", "\u03bc"),
    "curly quotes": TEXT.replace('= "', "= “").replace('"', "”"),
    "German quotes in cp1252": TEXT.replace('= "', "= „").replace('"', "“").encode("cp1252"),
    "no-break spaces": TEXT.replace(" ", "\u00a0"),
    "dashes": TEXT.replace("e-", "e\u2013"),
    "quoted decimal comma": TEXT.replace("2.5", '"2,5"').replace("200 kPa", "0,2 MPa"),
}


@pytest.mark.parametrize("way", SAVED)
def test_each_way_of_saving_gives_the_same_case(load, way):
    assert load(SAVED[way]) == Case.example("microbead")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2.5", "2,5", "decimal comma"),
        ("0.03", ".03", "digit on both sides"),
        ('"25 µm"', "25 µm", 'Put a quantity in quotes, as "2 mm"'),
        ('"25 µm"', '"25 µm', "closing quote"),
        ('"sphere"', "sphere", "Put a word in quotes"),
        ("count = 500_000", "held = True", "true or false"),
        ("count = 500_000", r'file = "C:\Users\me.msh"', "backslash"),
        ("count = 500_000", 'kind = "slab"', "appears twice"),
        ("count = ", "count: ", "key = value"),
        ("[gel]", "[gel", "closing ]"),
    ],
)
def test_broken_toml_gets_its_line_and_a_hint(load, old, new, message):
    line = TEXT[: TEXT.index(old)].count("\n") + 1
    with pytest.raises(InputError, match=rf"my case\.toml: line {line} is not valid") as caught:
        load(TEXT.replace(old, new))
    assert message in str(caught.value)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        pytest.param(b"", "shape.kind: missing", id="empty"),
        pytest.param(b"PK\x03\x04\x14\x00\x06\x00" + b"\xff" * 99, "not plain text", id="zip"),
        pytest.param(b"{\\rtf1\\ansi [shape]}", "not plain text", id="rtf"),
        pytest.param(TEXT.encode("mac-roman"), "gel.temperature", id="a code page that hides °"),
        pytest.param(b"a = " + b"[" * 100_000, "too deep", id="deep list"),
        pytest.param(b"a = " + b"9" * 100_000, "too long", id="long number"),
        pytest.param(b"a" + b".a" * 100_000 + b" = 1", "more dots", id="deep key"),
        pytest.param(b"[design.free" + b".a" * 30 + b"]", "nested more deeply", id="deep table"),
        pytest.param(TEXT.replace("2.5", "0x" + "f" * 9999), "finite number", id="long hex"),
        pytest.param(TEXT.replace("2.5", "2024-01-01"), "must be a number", id="date"),
        pytest.param(
            TEXT + "[output]\ntimes = [" + '"1 h",' * 10**4 + "0]", "limit", id="long list"
        ),
    ],
)
def test_other_files_are_refused_briefly(load, content, message):
    with pytest.raises(InputError, match=message) as caught:
        load(content)
    assert len(str(caught.value)) < 500


def test_a_huge_file_is_refused_without_being_read(tmp_path):
    with (tmp_path / "huge.toml").open("wb") as file:
        file.truncate(200_000_000)
    tracemalloc.start()
    with pytest.raises(InputError, match="limit of 1 MB"):
        load_case(tmp_path / "huge.toml")
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 3_000_000


def test_a_missing_file_and_a_folder_are_named(tmp_path):
    with pytest.raises(InputError, match=r"absent\.toml: there is no such file"):
        load_case(tmp_path / "absent.toml")
    with pytest.raises(InputError, match="cannot be read"):
        load_case(tmp_path)
