# ruff: noqa: I001  # SHIM
from mmlp._scoring.one_set.accuracy import PRECISIONS  # noqa: F401  # SHIM
from mmlp._scoring.one_set.accuracy import Accuracy  # noqa: F401  # SHIM
from mmlp._scoring.one_set.results import Cost  # noqa: F401  # SHIM
from mmlp._scoring.one_set.results import Interval  # noqa: F401  # SHIM
from mmlp._scoring.one_set.set_cost import true_cost  # noqa: F401  # SHIM
