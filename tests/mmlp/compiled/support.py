import numba

from mmlp._compiled.backend.pipelines import KernelCompiler
from mmlp._compiled.decorators import _OPTIONS

# The cache on disk would not notice an edit to a test.
uncached_kernel = numba.njit(pipeline_class=KernelCompiler, **_OPTIONS)
