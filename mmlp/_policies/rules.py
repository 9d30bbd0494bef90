from mmlp._policies.estimators.confidence_bounds import new_clcb
from mmlp._policies.estimators.dispatch import learn  # noqa: F401  # SHIM

LOWERED_MEAN = new_clcb  # SHIM
