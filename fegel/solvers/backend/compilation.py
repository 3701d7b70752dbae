"""Compiles forms into a cache of fegel's own, which is locked and heals itself."""

import os
import shutil
import sysconfig
import tempfile
from contextlib import ExitStack, suppress
from functools import cache
from pathlib import Path
from typing import Any

import dolfinx
from filelock import FileLock

from fegel.errors import SolverError
from fegel.runtime.parallel import Comm, alone, on_each, on_root

COMPILER_FLAGS = ["-O2", "-g0", "-fno-math-errno"]
MOST_LOADED = 64

_LOADED: dict[Any, Any] = {}


def compiled(form: Any, comm: Comm) -> Any:
    """The code of a form on symbols. The first rank compiles it, so that the others only load."""

    def load() -> None:
        if form not in _LOADED:
            form.signature()  # The slow part of loading, which need not wait for the lock.
            _LOADED[form] = _compile(form)
            if len(_LOADED) > MOST_LOADED:
                del _LOADED[next(iter(_LOADED))]

    on_root(comm, load)
    on_each(comm, load)
    return _LOADED[form]


def _compile(form: Any) -> Any:
    folder = cache_folder()
    options = {"cache_dir": folder, "cffi_extra_compile_args": COMPILER_FLAGS}
    with ExitStack() as held:
        with suppress(OSError):  # A shared folder may have no locks. A clash then heals below.
            held.enter_context(FileLock(folder / "lock"))
        _remove_unfinished(folder)
        try:
            return dolfinx.fem.compile_form(alone(), form, {}, options)
        except Exception:  # The compiler, cffi and the loader each have errors of their own.
            _remove_modules(folder, "lib")
        try:
            return dolfinx.fem.compile_form(alone(), form, {}, options)
        except Exception as error:
            raise SolverError(_why_not_compiled(error, folder)) from error


@cache
def cache_folder() -> Path:
    """Under XDG_CACHE_HOME or, where that cannot be written, under the temporary folder."""
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    name = f"forms-{dolfinx.__version__}"
    if _writable(folder := Path(home, "fegel", name)):
        return folder
    folder = Path(tempfile.gettempdir(), f"fegel-{os.getuid()}-{name}")
    # Code is loaded from here, so a folder that someone else made will not do.
    if _writable(folder) and folder.lstat().st_uid == os.getuid():
        return folder
    return Path(tempfile.mkdtemp(prefix="fegel-"))


def _writable(folder: Path) -> bool:
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


def _remove_unfinished(folder: Path) -> None:
    """FFCx would wait for ever on the source that a killed compilation leaves behind."""
    names = set(os.listdir(folder)) if folder.is_dir() else set()  # noqa: PTH208 (far faster)
    for name in names:
        if name.endswith(".c") and f"{name}.cached" not in names:
            _remove_modules(folder, name.removesuffix(".c"))


def _remove_modules(folder: Path, prefix: str) -> None:
    for path in folder.glob(f"{prefix}*"):
        path.unlink(missing_ok=True)


def _why_not_compiled(error: Exception, folder: Path) -> str:
    compiler = (os.environ.get("CC") or sysconfig.get_config_var("CC") or "cc").split()[0]
    if shutil.which(compiler) is None:
        return (
            f"The first run compiles the equations, and the C compiler '{compiler}' was not found."
            "\nInstall one (on Debian or Ubuntu: apt install gcc python3-dev), or name it in CC."
        )
    return (
        f"The equations could not be compiled in {folder}: {error}\n"
        "Check that the disk has room and Python's headers are installed; `fegel doctor` says more."
    )
