"""Numerical code that runs compiled where numba is installed, and plain where it is not.

Set `INERTIAL_NAV_PLAIN=1` to run plain regardless. numba is imported at the first call of a kernel,
so commands that need none start quickly.
"""

from __future__ import annotations

import atexit
import contextlib
import functools
import hashlib
import os
import subprocess
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: Any = {"error_model": "numpy", "no_cfunc_wrapper": True}
_jitable: dict[Callable[..., Any], Callable[..., Any]] = {}  # to the form that is compiled
_registered: set[Callable[..., Any]] = set()
_kernels: list[Callable[..., Any]] = []
_loader: threading.Thread | None = None  # while there is one, no other thread waits for a kernel


def jitable(function: Function) -> Function:
    """Let kernels call `function`. Called from Python, it stays plain."""
    _jitable[function] = function
    return function


def compiled_as(loops: Callable[..., Any]) -> Callable[[Function], Function]:
    """Like `jitable`, but kernels call `loops`, which is in the same file, in its stead."""

    def register(function: Function) -> Function:
        _jitable[function] = loops
        return function

    return register


def kernel(function: Function) -> Function:
    """Compile `function` at its first call, and cache it on disk.

    A kernel may call `jitable` functions, but no other kernel. `__wrapped__` is the plain source.
    """
    chosen: Callable[..., Any] | None = None

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        nonlocal chosen
        if chosen is not None:
            return chosen(*arguments)
        if _loader not in (None, threading.current_thread()):
            return function(*arguments)
        ready = _compile(function) if is_compiled() else function
        result, chosen = ready(*arguments), ready
        return result

    _kernels.append(function)
    return cast(Function, call)


def compile_meanwhile(rehearse: Callable[[], None]) -> bool:
    """Get ready the kernels that `rehearse` calls, without waiting for the compiler.

    If they have been compiled before, they are loaded now. Otherwise another process compiles them,
    they run plain until it has, and the result is True. `rehearse` is a function of a module.
    """
    global _loader
    if not is_compiled() or _loader is not None:
        return False
    import numba

    digest = _fingerprint({each for function in _kernels for each in _reachable(function)})
    stamp = _cache() / f"{digest}-{numba.__version__}-{sys.implementation.cache_tag}"
    if stamp.exists():
        rehearse()
        return False

    def load() -> None:
        global _loader
        try:
            compiler.wait()
            if compiler.returncode >= 0:  # and was not ended, as this process is about to be
                rehearse()
                with contextlib.suppress(OSError):
                    stamp.touch()
        finally:
            _loader = None

    name = rehearse.__name__
    code = f"import os; os.nice(10); from {rehearse.__module__} import {name}; {name}()"
    compiler = subprocess.Popen([sys.executable, "-c", code], stderr=subprocess.DEVNULL)
    atexit.register(compiler.kill)
    _loader = threading.Thread(target=load, daemon=True)
    _loader.start()
    return True


@functools.cache
def is_compiled() -> bool:
    """Whether kernels run compiled in this process."""
    if os.environ.get("INERTIAL_NAV_PLAIN", "0") not in ("", "0"):
        return False
    try:
        import numba  # noqa: F401
    except ImportError:
        return False
    return True


def _reachable(function: Callable[..., Any]) -> set[Callable[..., Any]]:
    """`function`, and every jitable function that it calls, however indirectly."""
    found, waiting = {function}, [function]
    while waiting:
        caller = waiting.pop()
        names, scope = caller.__code__.co_names, caller.__globals__
        modules = [each for name in names if isinstance(each := scope.get(name), ModuleType)]
        named = {id(each.get(name)) for each in (scope, *map(vars, modules)) for name in names}
        callees = {callee for callee in _jitable if id(callee) in named} - found
        found |= callees
        waiting += callees
    return found


def _fingerprint(functions: set[Callable[..., Any]]) -> str:
    """A digest of all that numba bakes into a kernel: source files and imported constants."""
    digest = hashlib.sha256()
    for path in sorted({function.__code__.co_filename for function in functions}):
        digest.update(Path(path).read_bytes())
    constants = {
        f"{name}={function.__globals__[name]}"
        for function in functions
        for name in function.__code__.co_names
        if isinstance(function.__globals__.get(name), int | float | tuple)
    }
    digest.update(",".join(sorted(constants)).encode())
    return digest.hexdigest()[:16]


def _always(source: Callable[..., Any]) -> Callable[..., Any]:
    """What numba asks which source to compile for given types."""
    return lambda *types, **named: source


def _cache() -> Path:
    home = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME")
    return Path(home or os.path.expanduser("~/.cache"), "inertial_nav")


def _compile(function: Callable[..., Any]) -> Callable[..., Any]:
    import numba
    from numba.extending import overload

    for helper in _jitable.keys() - _registered:
        overload(helper, jit_options=_OPTIONS, strict=False)(_always(_jitable[helper]))
        _registered.add(helper)

    # numba notices a change in the kernel's own file only, so the folder names the rest.
    config: Any = numba.config
    usual = config.CACHE_DIR
    config.CACHE_DIR = str(_cache() / _fingerprint(_reachable(function)))
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # nowhere to write a cache
        return numba.njit(**_OPTIONS)(function)
    finally:
        config.CACHE_DIR = usual
