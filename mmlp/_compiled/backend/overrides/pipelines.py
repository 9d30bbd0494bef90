"""The compiler pipelines of kernels and helpers.

Both are numba's usual pipeline less a few passes, with our typing context, our lowering and one of
our libraries. They are right only for code that counts no references.
"""

from typing import Any

from numba.core import compiler, typed_passes

from mmlp._compiled.backend.overrides.indexing import PlainIndexing
from mmlp._compiled.backend.overrides.libraries import HelperLibrary, KernelLibrary
from mmlp._compiled.backend.overrides.marking import overriding
from mmlp._compiled.backend.overrides.signatures import remembering_context

# Each of these walks through the whole function, and has nothing to do in ours.
_SKIPPED_PASSES = {
    "inline_closure_likes",  # It is for comprehensions and inner functions.
    "nopython_rewrites",  # It fuses arithmetic on whole arrays.
    "ir_legalization",  # It marks where each variable's reference is to be released.
    "annotate_types",  # It keeps the typed source for ``inspect_types``.
}


class KernelCompiler(compiler.CompilerBase):
    """Compiles one signature of a kernel into a ``KernelLibrary``."""

    @overriding
    def define_pipelines(self) -> list[Any]:
        """Return the passes that we need, with ``PlainIndexing`` as the one that lowers."""
        pipeline = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.passes = [
            (PlainIndexing if step is typed_passes.NativeLowering else step, title)
            for step, title in pipeline.passes
            if step.name() not in _SKIPPED_PASSES
        ]
        pipeline.finalize()
        return [pipeline]

    @overriding
    def compile_extra(self, function: Any) -> Any:
        """Compile a function. numba starts here, and makes a library only if none is set."""
        self.state.typingctx = remembering_context(self.state.typingctx)
        self.state.targetctx = self.state.targetctx.subtarget(typing_context=self.state.typingctx)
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
        # find the helper. So this compiler's own copy of the context hands out a stand-in.
        context = self.state.targetctx
        context.get_executable = _stand_in_entry_point
        return HelperLibrary(context.codegen(), name)


def _stand_in_entry_point(*arguments: Any) -> Any:
    """Return a stand-in that is equal to no other.

    It is a built-in function, as a real entry point is. Any method of a new object will do.
    """
    return object().__dir__
