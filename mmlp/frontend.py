"""For programs that put a command line in front of mmlp, as ``sweeps`` does."""

from ._cli.common import (
    READING_OPTIONS,
    Parser,
    add_reading_flags,
    parse_capacity,
    printable,
    run_command,
)
from ._errors import one_of, real_number, whole_number
from .io._text import read_text
from .oracles._online import MAX_K as MAX_LEARNING_K
from .policies._specs import parse_parameters

__all__ = [
    "MAX_LEARNING_K",
    "READING_OPTIONS",
    "Parser",
    "add_reading_flags",
    "one_of",
    "parse_capacity",
    "parse_parameters",
    "printable",
    "read_text",
    "real_number",
    "run_command",
    "whole_number",
]
