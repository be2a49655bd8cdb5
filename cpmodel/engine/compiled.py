"""Hot loops that run at once as plain Python, and as machine code when that is ready.

numba takes longer to compile them than a dispatcher will wait for a timetable. So the first
search after an install leaves that to a process of its own, which fills numba's cache for good.
"""

import contextlib
import hashlib
import importlib
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.extending import register_jitable

F = TypeVar("F", bound=Callable[..., Any])

# A compilation that has not ended by now is taken to have died.
PATIENCE_S = 120


def inner(function: F) -> F:
    """A loop that other loops call. It may not allocate: counting references would dominate."""
    return register_jitable(
        _nrt=False,
        forceinline=True,
        error_model="numpy",
        no_cpython_wrapper=True,
        no_cfunc_wrapper=True,
    )(function)


def entry(function: F) -> F:
    """A loop that Python calls, through `Compilation.pick`. It releases the interpreter lock."""
    # numba names its cache after the function, and would miss a change in the loops that it calls.
    function.__qualname__ += f"_{_digest(Path(function.__code__.co_filename).parent)}"
    return numba.njit(cache=True, nogil=True)(function)


class Compilation:
    """The machine code of the loops that `warm_up`, a module-level function, calls."""

    def __init__(self, warm_up: Callable[[], None]) -> None:
        self._warm_up = warm_up
        self.loaded = False
        self._lock = threading.Lock()
        self._stamp = _stamp(warm_up)

    def ready(self) -> bool:
        """Load the machine code if it exists. If not, see that it is on its way."""
        with self._lock:
            if not self.loaded and (self._stamp.exists() or not self._compiling()):
                self.wait()
            return self.loaded

    def wait(self) -> None:
        """Load the machine code, compiling it here if need be."""
        if not self.loaded:
            self._warm_up()
            self.loaded = True
            with contextlib.suppress(OSError):
                self._stamp.touch()

    def pick(self, loop: F) -> F:
        """The fastest form of an `entry` loop that is loaded."""
        return loop if self.loaded else getattr(loop, "py_func", loop)

    def _compiling(self) -> bool:
        claim = self._stamp.with_suffix(".started")
        try:
            if not claim.exists() or time.time() - claim.stat().st_mtime > PATIENCE_S:
                claim.touch()
                subprocess.Popen(
                    [
                        sys.executable,
                        "-m",
                        __name__,
                        self._warm_up.__module__,
                        self._warm_up.__name__,
                    ],
                    cwd=Path(__file__).parents[2],
                    stdin=subprocess.DEVNULL,
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,
                    start_new_session=True,
                )
        except OSError:
            return False
        return True


@cache
def _digest(package: Path) -> str:
    sources = b"".join(path.read_bytes() for path in sorted(package.glob("*.py")))
    return hashlib.sha256(sources).hexdigest()[:8]


def _stamp(warm_up: Callable[[], None]) -> Path:
    """An empty file, beside numba's cache if possible, that says the cache is filled."""
    source = Path(warm_up.__code__.co_filename)
    key = str((source, source.stat().st_mtime_ns, _digest(source.parent)))
    key += numba.__version__ + sys.version
    name = f"cpmodel-{hashlib.sha256(key.encode()).hexdigest()[:16]}.compiled"
    folder = Path(numba.config.CACHE_DIR or source.parent / "__pycache__")
    try:
        folder.mkdir(exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        folder = Path(tempfile.gettempdir())
    return folder / name


if __name__ == "__main__":
    Compilation(getattr(importlib.import_module(sys.argv[1]), sys.argv[2])).wait()
