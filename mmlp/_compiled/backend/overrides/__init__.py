"""Changes to numba's private classes that make mmlp quicker to compile, and a little to run.

numba suits a few large functions. mmlp has hundreds of small ones that call each other, and numba
would compile most of them many times over. No change here affects another library, nor the result
of code that keeps to the rules in ``mmlp._compiled``.

``callees``
    Type inference compiles a callee once, and not once for each constant argument.
``signatures``
    Type inference works out each operation on given types once, and not wherever it occurs.
``statements``
    Lowering writes variables and ``for`` loops in a few instructions.
``indexing``
    Lowering indexes an array in a few instructions, without support for negative indices.
``libraries``
    Helpers get no machine code of their own, kernels call each other by name, and each kernel is
    optimised once.
``pipelines``
    The pipelines for kernels and helpers, which put the above in place and skip needless passes.
``marking``
    ``@overriding``, which notices when numba no longer has a method that one of ours replaces.

Under another release of numba, importing any of these may fail. So only ``backend.compilers``
imports them, when it is asked to. The section "Compiling" of docs/benchmarks.md shows what each
change buys. ``benchmarks/overrides.py`` undoes them one at a time, by patching names here.

To add an override:

1. Subclass numba's class, mark each replaced method ``@overriding``, and use it in ``pipelines``.
2. Name numba's module in ``selection._RELIED_ON``, so that a change to it repeats the trial.
3. Let the program in ``trials`` depend on it, and let the benchmark undo it.
"""
