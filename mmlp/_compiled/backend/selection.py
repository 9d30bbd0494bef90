"""Choosing the quickest compiler that works with the installed numba, and whether to cache.

A version number cannot tell whether numba's private parts have moved, so each choice has to pass
its trial. That takes most of a second, so a pass is noted in the cache, under a digest of numba's
code. A failure is not noted. It is found again, and warned of, in each process.
"""

import hashlib
import inspect
import sys
import warnings
from collections.abc import Callable

import numba

from mmlp._compiled.backend.cache_folder import CACHE_FOLDERS
from mmlp._compiled.backend.compilers import COMPILERS, Compiler
from mmlp._compiled.backend.trials import try_cache, try_compiler

# The modules of ``numba.core`` whose private parts ``overrides`` and ``cache`` rely on.
_RELIED_ON = (
    "caching codegen compiler compiler_machinery cpu dispatcher lowering typed_passes "
    "types.functions typing.context"
).split()


def select_backend() -> tuple[Compiler, bool]:
    """Return the compiler to use, and whether ``cache`` works with it. Warn of what is lost."""
    if numba.config.DISABLE_JIT:
        return COMPILERS[-1](), False
    digest = _numba_digest()
    failures = []
    for new_compiler in COMPILERS:
        try:
            compiler = new_compiler()
            _pass_once(try_compiler, compiler, digest)
            break
        except Exception as error:
            failures.append(error)
    else:
        raise ImportError(f"mmlp cannot compile with numba {numba.__version__}") from failures[-1]
    if failures:
        _warn(f"uses {compiler.name}, which is slower", failures[0])
    try:
        _pass_once(try_cache, compiler, digest)
    except Exception as error:
        _warn("keeps no kernels on disk, and compiles them in each process", error)
        return compiler, False
    return compiler, True


def _pass_once(trial: Callable[[Compiler], None], compiler: Compiler, numba_digest: str) -> None:
    """Run a trial, unless the cache has a note that it was passed."""
    key = hashlib.sha256(f"{compiler.name} {numba_digest}".encode()).hexdigest()[:20]
    note = f"{trial.__name__}-{key}"
    if CACHE_FOLDERS.read(note) is None:
        with warnings.catch_warnings(action="ignore"):  # The user may have made them errors.
            trial(compiler)
        CACHE_FOLDERS.write(note, b"passed")


def _numba_digest() -> str:
    """Return a digest of the classes in ``_RELIED_ON``, as loaded. So it sees a patch too."""
    digest = hashlib.sha256()
    for name in _RELIED_ON:
        for class_name, owner in inspect.getmembers(sys.modules.get(f"numba.core.{name}")):
            if not inspect.isclass(owner) or not owner.__module__.startswith("numba."):
                continue
            for method_name, member in vars(owner).items():
                method = getattr(member, "__func__", member)  # That of a class method.
                if inspect.isfunction(method):
                    code = method.__code__
                    names = (class_name, method_name, code.co_names, code.co_varnames)
                    digest.update(repr(names).encode() + code.co_code)
    return digest.hexdigest()


def _warn(consequence: str, error: BaseException) -> None:
    cause = error.__cause__ or error
    first_line = str(cause).strip().partition("\n")[0]
    warnings.warn(
        f"Private parts of numba {numba.__version__} are not as mmlp expects "
        f"({type(cause).__name__}: {first_line}). So mmlp {consequence}. Results are the same. "
        "A newer mmlp or an older numba may mend this.",
        RuntimeWarning,
        stacklevel=1,
    )
