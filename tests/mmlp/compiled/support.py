"""Compiling kernels that are defined in tests."""

from mmlp._compiled.decorators import COMPILER

uncached_kernel = COMPILER.new_kernel
"""A decorator like ``kernel``, without the disk cache, which would not notice an edit to a test."""
