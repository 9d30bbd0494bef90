"""How mmlp's functions become machine code, and how that is kept on disk.

A *kernel* is a compiled function that Python can call, and a *helper* is one that only compiled
code calls. ``mmlp._compiled.decorators`` makes both with this package.

How numba works
---------------
A decorated function becomes a *dispatcher*. When it is called with new argument types, called a
*signature*, the dispatcher runs a *pipeline* of passes. These infer the type of every variable, and
then *lower* the function: they write it out in LLVM's intermediate representation (IR), with an
llvmlite *builder* that appends one instruction per call. The IR goes into a *library*, which links
in the IR of all callees, has LLVM optimise it, and makes machine code. The result for one signature
is an *overload*.

On importing mmlp
-----------------
``compilers``
    Three ways to compile, the quickest first: with ``overrides``, with the stock compiler and some
    private options, and with the stock compiler alone.
``selection``, ``trials``
    The first way that computes a small program rightly is used, and so is the cache if it can store
    that program. Falling back, or losing the cache, brings a warning.

On the first call of a kernel
-----------------------------
``first_call``
    Tells the user, and programs that ask, that a kernel is being compiled.
``cache``, ``cache_folder``
    Machine code is kept on disk in a way that cannot go stale, and that processes can share.
``struct_type``, ``descriptors``
    Lowering reads the fields of a ``Struct`` through one pointer.
``overrides``
    Changes to numba's pipeline, which make compiling many times quicker.

Only ``overrides``, ``cache`` and some options in ``compilers`` rely on private parts of numba, and
mmlp works without each of them. All else uses numba's interface for extensions.
"""
