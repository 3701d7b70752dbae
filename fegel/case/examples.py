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


def write_example(name: str, path: Path | None = None) -> Path:
    """Copy an example to a new file, or into a folder."""
    text = example_text(name)
    path = path or Path()
    if path.is_dir():
        path /= f"{name}.toml"
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(text.replace(f"{name}.toml", path.name))
    except FileExistsError:
        raise InputError(
            f"{path} exists, and is left as it is. Name another file with -o."
        ) from None
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror}. Name another file with -o."
        ) from None
    return path
