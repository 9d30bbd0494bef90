import numba

from mmlp._compiled.decorators import _OPTIONS
from mmlp._compiled.pipelines import KernelCompiler

# The cache on disk would not notice an edit to a test.
uncached_kernel = numba.njit(pipeline_class=KernelCompiler, **_OPTIONS)
