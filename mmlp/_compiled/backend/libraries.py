"""How the code of kernels and helpers is put together.

A kernel's machine code holds all the helpers that it reaches. A kernel that it calls is only
named, so that one is compiled once for all its callers.
"""

from typing import Any

from llvmlite import binding as llvm
from numba.core import codegen

STORED_KERNELS: dict[Any, Any] = {}
"""By library, how the disk cache refers to each kernel that it has loaded or saved."""


def _is_kernel(library: Any) -> bool:
    """By its class, one that came from disk looks like a function of numba's."""
    return type(library) is KernelLibrary or library in STORED_KERNELS


class KernelLibrary(codegen.JITCodeLibrary):
    """Optimises once, when all helpers are linked in. numba would take three rounds.

    LLVM's vectoriser is off: our loops are short, and use Lanes where that pays.
    """

    def __init__(self, processor: Any, name: str) -> None:
        super().__init__(processor, name)
        self.reached: dict[Any, None] = {}  # The libraries that its calls lead to, in order.

    def add_linking_library(self, library: Any) -> None:
        library._ensure_finalized()
        self.reached[library] = None
        if isinstance(library, HelperLibrary):
            self.reached.update(library.reached)

    def called_kernels(self) -> list[Any]:
        return list(filter(_is_kernel, self.reached))

    def finalize(self) -> None:
        module = self._final_module
        own = {function.name for function in module.functions if not function.is_declaration}
        for library in self.reached:
            if isinstance(library, HelperLibrary):
                module.link_in(library._final_module, preserve=True)
            elif not _is_kernel(library):
                self._linking_libraries.append(library)
        for function in module.functions:
            if not function.is_declaration and function.name not in own:
                function.linkage = "linkonce_odr"  # So it is dropped if it is pasted in everywhere.
        super().finalize()

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        options = llvm.create_pipeline_tuning_options(speed_level=3)
        options.loop_vectorization = options.loop_interleaving = options.loop_unrolling = False
        builder = llvm.create_pass_builder(self._codegen._tm, options)
        builder.getModulePassManager().run(self._final_module, builder)

    def _verify_declare_only_symbols(self) -> None:
        """Called kernels are only declared, on purpose."""


class HelperLibrary(KernelLibrary):
    """Leaves linking, optimisation and machine code to the kernel.

    numba would redo all three at every level of calls.
    """

    def finalize(self) -> None:
        self._finalized = True
