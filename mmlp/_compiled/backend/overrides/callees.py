"""One compiled form of a callee for all constant arguments.

numba gives a constant a type of its own, such as ``Literal[int](3)``. So the calls ``f(3)``,
``f(4)`` and ``f(n)`` would compile ``f`` three times, and a kernel would have a file in the cache
for each. Here all three use the form for ``int64``. Little is lost, because LLVM still folds the
constants wherever it inlines the callee.
"""

from typing import Any

from numba import types
from numba.core import registry
from numba.extending import models, register_model

from mmlp._compiled.backend.overrides.marking import overriding


class CalleeType(types.Dispatcher):
    """The numba type of a helper or a kernel, when other compiled code names it."""

    def __init__(self, dispatcher: Any) -> None:
        super().__init__(dispatcher)
        # The base class keeps only a weak reference, and nothing else holds a helper's dispatcher.
        self._kept_alive = dispatcher

    @overriding
    def get_call_type(self, context: Any, arguments: Any, keywords: Any) -> Any:
        """Return the signature of a call, with positional constants taken as their plain types."""
        plain_arguments = tuple(map(types.unliteral, arguments))
        return super().get_call_type(context, plain_arguments, keywords)


# Every type needs a layout in memory. A callee is known from its type, so a dummy pointer does.
register_model(CalleeType)(models.OpaqueModel)


class Kernel(registry.CPUDispatcher):
    """numba's usual dispatcher, except that its callers see it as a ``CalleeType``."""

    @property
    def _numba_type_(self) -> CalleeType:
        return CalleeType(self)
