"""The built-in cases. The first line of each file says what it is."""

from pathlib import Path

from fegel.case.keys import nearest
from fegel.errors import InputError

EXAMPLES = {path.stem: path for path in sorted((Path(__file__).parent / "builtin").glob("*.toml"))}


def example_text(name: str) -> str:
    if name not in EXAMPLES:
        close = nearest(name, EXAMPLES)
        advice = f"Did you mean {close}? " if close else ""
        raise InputError(f'There is no example "{name}". {advice}There are: {", ".join(EXAMPLES)}.')
    return EXAMPLES[name].read_text(encoding="utf-8")


def example_title(name: str) -> str:
    return example_text(name).partition("\n")[0].removeprefix("# ")
