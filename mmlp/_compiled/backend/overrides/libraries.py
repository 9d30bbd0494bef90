"""How the code of kernels and helpers is linked and optimised.

numba gives each function a library that holds a copy of everything it calls, and optimises that
and makes machine code of it. If A calls B and B calls C, then C goes through LLVM three times.

Here a helper's library holds only the helper's own IR, untouched. A kernel's library links in all
the helpers that it reaches, and optimises them together, once. If it reaches another kernel, it
copies nothing, and calls that kernel's machine code by its symbol. All of this saves compile time.
"""

from typing import Any

from llvmlite import binding as llvm
from numba.core import codegen

from mmlp._compiled.backend.overrides.marking import overriding


def _is_kernel(library: Any) -> bool:
    """Return whether a library is a kernel's. ``cache`` marks those that it has loaded."""
    return type(library) is KernelLibrary or hasattr(library, "stored_as")


class KernelLibrary(codegen.JITCodeLibrary):
    """The code of one kernel, with all the helpers that it reaches.

    Attributes
    ----------
    reached : dict
        An ordered set of the libraries of all that the function calls, directly or through helpers.
        They belong to helpers, to other kernels, and to numba's own versions of built-in functions.
    portable_code : bytes
        The optimised IR, once the library is finalised. Machine code for any CPU of this
        architecture can be made from it.
    """

    def __init__(self, code_generator: Any, name: str) -> None:
        super().__init__(code_generator, name)
        self.reached: dict[Any, None] = {}

    @overriding
    def add_linking_library(self, library: Any) -> None:
        """Note a callee's library. numba calls this as it lowers the function's calls."""
        library._ensure_finalized()
        self.reached[library] = None
        if isinstance(library, HelperLibrary):
            self.reached.update(library.reached)

    def called_kernels(self) -> list[Any]:
        """Return the libraries whose machine code must be loaded before this one's."""
        return list(filter(_is_kernel, self.reached))

    @overriding
    def finalize(self) -> None:
        """Link in the helpers, and then let numba optimise the whole and make machine code."""
        module = self._final_module
        entry_points = {function.name for function in _defined_functions(module)}
        for library in self.reached:
            if isinstance(library, HelperLibrary):
                module.link_in(library._final_module, preserve=True)
            elif not _is_kernel(library):
                self._linking_libraries.append(library)  # numba links its own in its usual way.
        for function in _defined_functions(module):
            if function.name not in entry_points:
                # LLVM may then drop a helper that it has inlined everywhere, and several kernels
                # may each hold a copy of one that it has not.
                function.linkage = "linkonce_odr"
        super().finalize()

    @overriding
    def _optimize_functions(self, module: Any) -> None:
        """Skip the first of numba's three rounds of optimisation, and only set the data layout."""
        module.data_layout = self._codegen._data_layout

    @overriding
    def _optimize_final_module(self) -> None:
        """Run LLVM's highest level of optimisation once, in place of numba's other two rounds."""
        options = llvm.create_pipeline_tuning_options(speed_level=3)
        # Our loops are short, and are written with ``simd`` where vectors pay.
        options.loop_vectorization = False
        options.loop_interleaving = False
        options.loop_unrolling = False
        pass_builder = llvm.create_pass_builder(self._codegen._tm, options)
        pass_builder.getModulePassManager().run(self._final_module, pass_builder)
        # Making machine code rewrites the module for this CPU, so the copy is taken now.
        self.portable_code = self._final_module.as_bitcode()

    @overriding
    def _verify_declare_only_symbols(self) -> None:
        """Skip numba's check that every callee was copied in, since called kernels are not."""


class HelperLibrary(KernelLibrary):
    """The IR of one helper, which is only ever linked into kernels."""

    @overriding
    def finalize(self) -> None:
        """Leave linking, optimisation and machine code to those kernels."""
        self._finalized = True


def _defined_functions(module: Any) -> list[Any]:
    """Return the functions that have a body in an LLVM module, and are not merely declared."""
    return [function for function in module.functions if not function.is_declaration]
