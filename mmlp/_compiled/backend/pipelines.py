"""The compiler pipelines of kernels and helpers.

Both are numba's usual pipeline, with our way of indexing and with one of our libraries.
"""

from typing import Any

from numba.core import compiler, typed_passes

from mmlp._compiled.backend.indexing import PlainIndexing
from mmlp._compiled.backend.libraries import HelperLibrary, KernelLibrary


class KernelCompiler(compiler.CompilerBase):
    """Compiles one signature of a kernel into a ``KernelLibrary``."""

    def define_pipelines(self) -> list[Any]:
        """Return numba's own passes, with ``PlainIndexing`` as the one that lowers."""
        pipeline = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        for position, (compiler_pass, title) in enumerate(pipeline.passes):
            if compiler_pass is typed_passes.NativeLowering:
                pipeline.passes[position] = (PlainIndexing, title)
        pipeline.finalize()
        return [pipeline]

    def compile_extra(self, function: Any) -> Any:
        """Compile a function. numba starts here, and makes a library only if none is set."""
        self.state.library = self._new_library(function.__qualname__)
        return super().compile_extra(function)

    def _new_library(self, name: str) -> Any:
        library = KernelLibrary(self.state.targetctx.codegen(), name)
        library.enable_object_caching()  # Keep the machine code's bytes, for the disk cache.
        return library


class HelperCompiler(KernelCompiler):
    """Compiles one signature of a helper as far as IR, into a ``HelperLibrary``."""

    def _new_library(self, name: str) -> Any:
        # After lowering, numba asks the context for an entry point from Python, which would need
        # machine code. A helper's is never called, and serves only as the key under which callers
        # find the helper. So a private copy of the context hands out a stand-in.
        context = self.state.targetctx.subtarget()
        context.get_executable = _stand_in_entry_point
        self.state.targetctx = context
        return HelperLibrary(context.codegen(), name)


def _stand_in_entry_point(*arguments: Any) -> Any:
    """Return a built-in function, as a real entry point is, that is equal to no other."""
    return object().__dir__
