"""Compiling kernels that are defined in tests."""

import numba

from mmlp._compiled.backend.pipelines import KernelCompiler
from mmlp._compiled.decorators import COMMON_OPTIONS

uncached_kernel = numba.njit(pipeline_class=KernelCompiler, **COMMON_OPTIONS)
"""A decorator like ``kernel``, without the disk cache, which would not notice an edit to a test."""
