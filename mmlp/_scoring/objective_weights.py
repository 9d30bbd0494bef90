# ruff: noqa: I001  # SHIM
from mmlp._scoring.many_sets.objective_weights import ObjectiveWeights  # noqa: F401  # SHIM
from mmlp._scoring.many_sets.objective_weights import add_to_late_count  # noqa: F401  # SHIM
from mmlp._scoring.many_sets.objective_weights import chance_no_spare_left  # noqa: F401  # SHIM
from mmlp._scoring.many_sets.objective_weights import deadline_point  # noqa: F401  # SHIM
from mmlp._scoring.many_sets.objective_weights import new_objective_weights  # noqa: F401  # SHIM
from mmlp._scoring.many_sets.objective_weights import start_late_count  # noqa: F401  # SHIM
from mmlp._scoring.many_sets.objective_weights import truncation_time  # noqa: F401  # SHIM
from mmlp._scoring.many_sets.objective_weights import weights_at  # noqa: F401  # SHIM
