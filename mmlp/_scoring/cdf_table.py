# ruff: noqa: I001  # SHIM
from mmlp._scoring.many_sets.cdf_table import CdfTable  # noqa: F401  # SHIM
from mmlp._scoring.many_sets.cdf_table import new_cdf_table  # noqa: F401  # SHIM
from mmlp._scoring.many_sets.cdf_table import table_moments  # noqa: F401  # SHIM
from mmlp._scoring.many_sets.lazy_pmfs import LazyPmfs  # noqa: F401  # SHIM
from mmlp._scoring.many_sets.lazy_pmfs import mark_stale  # noqa: F401  # SHIM
from mmlp._scoring.many_sets.lazy_pmfs import new_lazy_pmfs  # noqa: F401  # SHIM
from mmlp._scoring.many_sets.lazy_pmfs import refresh  # noqa: F401  # SHIM
from mmlp._scoring.many_sets.lazy_pmfs import table_buffer_size  # noqa: F401  # SHIM
