# ruff: noqa: I001  # SHIM
from mmlp._scoring.many_sets.convolution import convolution_work  # noqa: F401  # SHIM
from mmlp._scoring.many_sets.convolution import convolve_edge  # noqa: F401  # SHIM
from mmlp._scoring.many_sets.ragged_rows import RaggedRows  # noqa: F401  # SHIM
from mmlp._scoring.many_sets.ragged_rows import new_ragged_rows  # noqa: F401  # SHIM
from mmlp._scoring.many_sets.ragged_rows import row_of  # noqa: F401  # SHIM
from mmlp._scoring.many_sets.ragged_rows import write_cdf  # noqa: F401  # SHIM
from mmlp._scoring.many_sets.scorer import Scorer  # noqa: F401  # SHIM
from mmlp._scoring.many_sets.scorer import new_scorer  # noqa: F401  # SHIM
from mmlp._scoring.many_sets.scorer import score_set  # noqa: F401  # SHIM
from mmlp._scoring.many_sets.scorer import scorer_on  # noqa: F401  # SHIM
