"""Changes to how numba compiles our functions, and ours alone.

``benchmarks/overrides.py`` measures what each buys.
"""

from typing import Any

from numba import types
from numba.core import compiler, registry, typed_passes
from numba.extending import models, register_model

from mmlp._compiled.backend.indexing import PlainIndexing
from mmlp._compiled.backend.libraries import HelperLibrary, KernelLibrary


class KernelCompiler(compiler.CompilerBase):
    def define_pipelines(self) -> list[Any]:
        passes = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        passes.passes = [
            (PlainIndexing if each is typed_passes.NativeLowering else each, title)
            for each, title in passes.passes
        ]
        passes.finalize()
        return [passes]

    def _new_library(self, name: str) -> Any:
        library = KernelLibrary(self.state.targetctx.codegen(), name)
        library.enable_object_caching()
        return library

    def compile_extra(self, function: Any) -> Any:
        self.state.library = self._new_library(function.__qualname__)
        return super().compile_extra(function)


class HelperCompiler(KernelCompiler):
    def _new_library(self, name: str) -> Any:
        context = self.state.targetctx = self.state.targetctx.subtarget()
        # The entry point is never called, but numba uses it as a key: any new built-in will do.
        context.get_executable = lambda *_: object().__dir__
        return HelperLibrary(context.codegen(), name)


class CalleeType(types.Dispatcher):
    """A helper or a kernel, as its callers see it.

    numba would compile it anew for each constant argument.
    """

    def __init__(self, dispatcher: Any) -> None:
        super().__init__(dispatcher)
        self._kept_alive = dispatcher

    def get_call_type(self, context: Any, arguments: Any, keywords: Any) -> Any:
        general = tuple(map(types.unliteral, arguments))
        return super().get_call_type(context, general, keywords)


register_model(CalleeType)(models.OpaqueModel)


class Kernel(registry.CPUDispatcher):
    @property
    def _numba_type_(self) -> CalleeType:
        return CalleeType(self)
