"""Building blocks for programs that put a command line in front of mmlp, as ``sweeps`` does.

They let such a program take the same flags, check arguments with the same messages, and know which
runs a release has changed, without importing anything private.
"""

from mmlp._cli.flags import (
    READING_OPTIONS,
    Parser,
    add_reading_flags,
    parse_any_of,
    parse_capacity,
)
from mmlp._cli.terminal import printable, run_command
from mmlp._compiled.backend.cache_folder import source_digest
from mmlp._compiled.backend.first_call import while_compiling
from mmlp._model.keywords import checks_keywords
from mmlp._model.objective import check_objective
from mmlp._model.public_names import publish
from mmlp._model.validation import one_of, real_number, whole_number
from mmlp._oracles.workspace import MAX_LEARNING_K
from mmlp._policies.specs import parse_parameters
from mmlp._reading.text import read_text
from mmlp._runs.pipeline import FEEDBACKS, MAX_IN_FLIGHT
from mmlp._runs.revisions import changes_to
from mmlp._runs.run import REGRET_TOLERANCE

__all__ = [
    "FEEDBACKS",
    "MAX_IN_FLIGHT",
    "MAX_LEARNING_K",
    "READING_OPTIONS",
    "REGRET_TOLERANCE",
    "Parser",
    "add_reading_flags",
    "changes_to",
    "check_objective",
    "checks_keywords",
    "one_of",
    "parse_any_of",
    "parse_capacity",
    "parse_parameters",
    "printable",
    "publish",
    "read_text",
    "real_number",
    "run_command",
    "source_digest",
    "while_compiling",
    "whole_number",
]


publish(__name__)
