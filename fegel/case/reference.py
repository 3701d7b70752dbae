"""The manual page on the case file: `python -m fegel.case.reference > docs/case-file.md`."""

import json
import sys
from importlib import resources
from typing import Literal, get_args, get_origin

from pydantic.fields import FieldInfo

from fegel.case.examples import EXAMPLES, example_title
from fegel.case.keys import TABLES
from fegel.case.sections import Section
from fegel.case.values import Number, Whole
from fegel.laws import Law

_BRACKETS = {"design.windows": "[[{}]]", "fit.data": "[[{}]]", "media": "[[{}]]"}


def page() -> str:
    template = resources.files("fegel.case").joinpath("reference.txt").read_text(encoding="utf-8")
    examples = "\n".join(f"| `{name}` | {example_title(name)} |" for name in EXAMPLES)
    order = [name for name in TABLES if name != "media"]
    order.insert(order.index("storage") + 1, "media")
    names = sorted(TABLES, key=lambda name: order.index(name.partition(".")[0]))
    tables = "\n".join(_table(name, TABLES[name]) for name in names)
    return template.replace("{examples}", examples).replace("{tables}", tables)


def _table(name: str, section: type[Section]) -> str:
    lines = [
        f"### `{_BRACKETS.get(name, '[{}]').format(name)}`",
        "",
        " ".join((section.__doc__ or "").split()),
        "",
    ]
    lines += ["| Key | Default | Values | Meaning |", "| --- | --- | --- | --- |"]
    # A section's own keys come before those that it inherits.
    for key in sorted(section.model_fields, key=lambda key: key not in section.__annotations__):
        field, meaning = section.model_fields[key], section.meaning(key)
        lines.append(f"| `{key}` | {_default(field)} | {_values(field)} | {meaning} |")
    if section.kinds:
        lines += ["", "| `kind` | Needs | May have |", "| --- | --- | --- |"]
        for kind, keys in section.kinds.items():
            needs, takes = (", ".join(f"`{key}`" for key in group) for group in keys)
            lines.append(f'| `"{kind}"` | {needs} | {takes} |')
    return "\n".join(lines) + "\n"


def _default(field: FieldInfo) -> str:
    value = field.default
    if field.is_required():
        return "required"
    if value in (None, (), {}):
        return ""
    if isinstance(value, Law):
        return f'`"{type(value).__name__}"`'
    if isinstance(value, float):
        return f"{value:g}{_unit(field.metadata[0])}"
    return f"`{json.dumps(value)}`" if not isinstance(value, int) or value is False else str(value)


def _values(field: FieldInfo) -> str:
    if get_origin(field.annotation) is Literal:
        return ", ".join(f'`"{choice}"`' for choice in get_args(field.annotation))
    for reader in field.metadata:
        if isinstance(reader, Number):
            return f"{reader.low:g} to {reader.high:g}{_unit(reader)}"
        if isinstance(reader, Whole):
            return f"{reader.low} to {reader.high:g}"
    return "a list" if "ListOf" in str(field.annotation) else ""


def _unit(number: Number) -> str:
    return "" if number.unit == "1" else " " + number.unit.replace("^2", "²").replace("^3", "³")


if __name__ == "__main__":
    sys.stdout.buffer.write(page().encode())
