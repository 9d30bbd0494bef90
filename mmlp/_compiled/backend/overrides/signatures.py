"""Remembering the signature of each operation on given types.

To type ``a + b`` or ``row[i]``, numba tries dozens of *templates* in turn: for dates, strings,
lists and so on. It does that for every operation, in each round of type inference, and once more
while lowering. Our code asks the same few hundred questions throughout, so the answers are kept. A
call that fits no template raises, and nothing is kept of it.
"""

import copy
import functools
from collections.abc import Callable
from typing import Any

from numba import types
from numba.extending import models, register_model

from mmlp._compiled.backend.overrides.marking import overriding

_SIGNATURES: dict[Any, Any] = {}


def _remembered(resolve: Callable[..., Any], subject: Any, arguments: Any, keywords: Any) -> Any:
    """Return ``resolve(subject, arguments, keywords)``, which is worked out only once."""
    question = (resolve, subject, tuple(arguments), tuple(dict(keywords).items()))
    if question not in _SIGNATURES:
        _SIGNATURES[question] = resolve(subject, arguments, keywords)
    return _SIGNATURES[question]


class _RememberingFunction(types.Function):
    """The numba type of an operator or a built-in function, which lowering asks directly."""

    @overriding
    def get_call_type(self, context: Any, arguments: Any, keywords: Any) -> Any:
        return _remembered(super().get_call_type, context, arguments, keywords)


register_model(_RememberingFunction)(models.OpaqueModel)
_remembering_function: Any = functools.cache(_RememberingFunction)


@functools.cache
def remembering_context(context: Any) -> Any:
    """Return a copy of numba's typing context that resolves each call only once."""

    def resolve_value_type(value: Any) -> Any:
        value_type = context.resolve_value_type(value)
        if type(value_type) is types.Function:
            return _remembering_function(value_type.templates)
        return value_type

    def resolve_function_type(function: Any, arguments: Any, keywords: Any) -> Any:
        # numba names a few cheap operations by strings. Their arguments may be slices, which
        # cannot be part of a key.
        if isinstance(function, str):
            return context.resolve_function_type(function, arguments, keywords)
        return _remembered(context.resolve_function_type, function, arguments, keywords)

    private = copy.copy(context)
    private.resolve_value_type = resolve_value_type
    private.resolve_function_type = resolve_function_type
    return private
