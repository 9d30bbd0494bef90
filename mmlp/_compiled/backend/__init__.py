"""Changes to how numba compiles mmlp's functions. Other libraries' functions are not affected.

How numba works
---------------
A decorated function becomes a *dispatcher*. When it is called with new argument types, called a
*signature*, the dispatcher runs a *pipeline* of passes. These infer the type of every variable, and
then *lower* the function: they write it out in LLVM's intermediate representation (IR), with an
llvmlite *builder* that appends one instruction per call. The IR goes into a *library*, which links
in the IR of all callees, has LLVM optimise it, and makes machine code. The result for one signature
is an *overload*.

That suits a few large functions. mmlp has hundreds of small ones that call each other, and numba
would compile most of them many times over.

What is changed
---------------
``callees``
    Type inference compiles a callee once, and not once for each constant argument.
``indexing``
    Lowering indexes an array in a few instructions, without support for negative indices.
``struct_type``
    Lowering reads the fields of a ``Struct`` through one pointer.
``libraries``
    Helpers get no machine code of their own, kernels call each other by name, and each kernel is
    optimised once.
``pipelines``
    The pipelines for kernels and helpers, which put ``indexing`` and ``libraries`` in place.
``cache``, ``cache_folder``
    Machine code is kept on disk in a way that cannot go stale, and that processes can share.

Besides these, ``decorators`` turns off numba's reference counts. The section "Compiling" of
docs/benchmarks.md shows what the changes buy. Its figures come from ``benchmarks/overrides.py``,
which undoes them one at a time by patching names here.

Most of these changes override private parts of numba. So pyproject.toml allows only the versions
of numba that were tested.
"""
