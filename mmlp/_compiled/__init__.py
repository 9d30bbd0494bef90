"""The tools with which mmlp's hot code is written. All use of numba and LLVM is in this package.

Other packages write small Python functions and mark them with a decorator from ``decorators``. They
bundle their arrays with ``structs``, work on eight floats at a time with ``simd``, and draw random
numbers with ``rng``. ``backend`` turns the functions into machine code and keeps that on disk; you
need not read it to write a kernel. ``settings`` holds the switch for checking indices, and
``compile_time`` tells a clock how long compiling has taken.

An example
----------
Python allocates the arrays and bundles them in a struct. A kernel then works on them in place.

>>> from mmlp._compiled.decorators import inlined, kernel
>>> from mmlp._compiled.simd.lanes import load, store
>>> from mmlp._compiled.simd.width import LANES, padded
>>> from mmlp._compiled.structs import Struct
>>> from mmlp._model.arrays import Floats, Ints, float_zeros, int_zeros

>>> class Totals(Struct):
...     sums: Floats  # Its length is a multiple of LANES.
...     calls: Ints  # One entry, because a field that is a number cannot change.

>>> @inlined
... def add_to_row(row: Floats, amount: float) -> None:
...     for start in range(0, len(row), LANES):
...         store(row, start, load(row, start) + amount)

>>> @kernel
... def add_to_all(totals: Totals, amount: float) -> None:
...     add_to_row(totals.sums, amount)
...     totals.calls[0] += 1

>>> totals = Totals(sums=float_zeros(padded(3)), calls=int_zeros(1))
>>> add_to_all(totals, 2.5)
>>> totals.sums[:3].tolist(), totals.calls.tolist()
([2.5, 2.5, 2.5], [1])

Which decorator
---------------
``@kernel``
    An entry point from Python. It has machine code of its own, which other kernels can call too.
    So a large function that several kernels share should be a kernel, to be compiled only once.
``@helper``
    A function that only compiled code calls. It is compiled into each kernel that reaches it.
``@inlined``
    A helper that is pasted into its callers, so that calling it costs nothing at run time.
``@view``
    A helper that returns a slice or a row of an array, which the others cannot do.
``@dispatch_on_first``
    A helper with one body for each class of struct, which takes the place of a method.

The rules
---------
1. Never allocate. Compiled code cannot create arrays, lists or dicts, nor use array arithmetic that
   would, nor comprehensions or inner functions. Python allocates everything, including scratch
   space. Tuples and slices of arrays are fine. A kernel returns numbers, or writes into arrays that
   it was given.
2. Never use a negative index. ``row[-1]`` reads the memory before the row, so write
   ``row[len(row) - 1]``.
3. Validate in Python first. Indices are not checked, and an overrun corrupts memory. With
   ``MMLP_CHECKED=1`` in the environment, results are the same and an overrun raises IndexError.
   ``make test-checked`` runs the property tests that way. Dividing by zero does not raise either.
4. Keep types steady. A kernel is compiled again for each new combination of argument types, and an
   int in place of a float, or a read-only array in place of a writable one, is a new type.
5. Keep results reproducible. There is no fast-math, so floats are added in the order written, and
   ``simd`` rounds alike on every CPU. A random number is a hash of a key and a counter, so there is
   no generator state to save.
6. Return soon. Compiled code does not hear Ctrl-C, so Python calls long work in short instalments.
7. Kernels release the GIL. A public object whose arrays they write to needs a lock from
   ``mmlp._model.locking``.

The cache
---------
A kernel is compiled on its first call and kept in ``~/.cache/mmlp``, or in ``MMLP_CACHE_DIR``. The
folder is named after the content of mmlp's source, so it is never stale and can be deleted at any
time. The price is that almost any edit, even to a comment, compiles all kernels again.

``python -m mmlp warm-up`` compiles every kernel, by the steps in ``mmlp._cli.warm_up``. If none of
them reaches a new kernel or struct, a test names it, and you must add a step.
"""
