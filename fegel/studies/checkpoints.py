"""The finished rows of a sweep, kept so that an interrupted one can resume."""

import hashlib
import json
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

from fegel.case import Case
from fegel.errors import InputError
from fegel.version import VERSION

type Measures = dict[str, Any]


def digest(case: Case) -> str:
    """Changes with anything that could change a row: the case, its files, or fegel itself."""
    files = (_file_digest(path, path.stat().st_mtime_ns) for path in case.input_files)
    parts = [VERSION, case.to_toml(), *files]
    return hashlib.sha256("\0".join(parts).encode()).hexdigest()[:32]


def read(folder: Path) -> dict[str, Measures]:
    """By the digest of each row's case. A line that a kill cut short is passed over."""
    found = {}
    for path in sorted(folder.glob("rank-*.jsonl")):
        for line in path.read_bytes().splitlines():
            with suppress(ValueError, KeyError, TypeError):
                entry = json.loads(line)
                found[entry["case"]] = dict(entry["measures"])
    return found


def append(folder: Path, rank: int, case_digest: str, measures: Measures) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with (folder / f"rank-{rank}.jsonl").open("a") as file:
            # Starting the line anew parts it from one that was cut short.
            file.write("\n" + json.dumps({"case": case_digest, "measures": measures}))
    except OSError as error:
        raise InputError(
            f"The sweep's checkpoints cannot be written in {folder}: {error.strerror}.\n"
            "Make room there and run it again: it resumes where it stopped."
        ) from None


@lru_cache(maxsize=64)
def _file_digest(path: Path, modified: int) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
