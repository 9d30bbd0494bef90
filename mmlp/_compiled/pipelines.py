"""Changes to how numba compiles our functions, and ours alone.

Each must buy at least 10%, which ``benchmarks/overrides.py`` measures.
"""

from typing import Any

from llvmlite import binding as llvm
from numba import types
from numba.core import codegen, compiler, compiler_machinery, ir, typed_passes
from numba.extending import models, register_model


def _unsigned(index: Any) -> Any:
    if isinstance(index, types.BaseTuple):
        return types.Tuple([_unsigned(part) for part in index])
    return types.uintp if isinstance(index, types.Integer) else index


@compiler_machinery.register_pass(mutates_CFG=False, analysis_only=False)
class _NoNegativeIndices(compiler_machinery.FunctionPass):
    """Kernels never index from the end, and testing for it makes a round a third slower."""

    _name = "mmlp_no_negative_indices"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        for call, signature in list(state.calltypes.items()):
            indexes = isinstance(call, ir.SetItem) or getattr(call, "op", None) == "getitem"
            if indexes and isinstance(signature.args[0], types.Array):
                array, index, *value = signature.args
                del state.calltypes[call]
                state.calltypes[call] = signature.replace(args=(array, _unsigned(index), *value))
        return True


class _KernelLibrary(codegen.JITCodeLibrary):
    """Optimises once, when all helpers are linked in. numba's three rounds take a sixth longer.

    LLVM's vectoriser is off: our loops are short, and use Lanes where that pays.
    """

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        options = llvm.create_pipeline_tuning_options(speed_level=3)
        options.loop_vectorization = options.loop_interleaving = options.loop_unrolling = False
        builder = llvm.create_pass_builder(self._codegen._tm, options)
        builder.getModulePassManager().run(self._final_module, builder)


class _HelperLibrary(_KernelLibrary):
    """Leaves optimisation and machine code to the kernel.

    numba would redo both at every level of calls, which doubles the time to compile.
    """

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class KernelCompiler(compiler.CompilerBase):
    def define_pipelines(self) -> list[Any]:
        passes = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        passes.add_pass_after(_NoNegativeIndices, typed_passes.NoPythonSupportedFeatureValidation)
        passes.finalize()
        return [passes]

    def _new_library(self, name: str) -> Any:
        library = _KernelLibrary(self.state.targetctx.codegen(), name)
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
        return _HelperLibrary(context.codegen(), name)


class HelperType(types.Dispatcher):
    """Has a plain function stand for its compiled form, whatever the caller's options.

    numba would compile it anew for each constant argument, which takes a third longer in all.
    """

    def __init__(self, dispatcher: Any) -> None:
        super().__init__(dispatcher)
        self._kept_alive = dispatcher

    def get_call_type(self, context: Any, arguments: Any, keywords: Any) -> Any:
        general = tuple(map(types.unliteral, arguments))
        return super().get_call_type(context, general, keywords)


register_model(HelperType)(models.OpaqueModel)
