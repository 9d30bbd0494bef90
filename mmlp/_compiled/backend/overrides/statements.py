"""Lowering variables and ``for`` loops in few instructions.

numba writes these out at length, with room for reference counts, for debuggers and for any step of
a ``range``, and leaves it to LLVM to remove what is not needed. The machine code is no worse for
that, but each instruction has to be built in Python, printed, parsed and optimised away.

A loop over a range asks for an iterator (``getiter``), and then in each turn for a pair
(``iternext``): the next number, and whether it is still in the range. numba's iterator holds the
addresses of that number and of the count of turns that are left.
"""

from typing import Any

from numba import types
from numba.core import cgutils, ir, lowering

from mmlp._compiled.backend.overrides.marking import overriding

_RANGE = types.RangeType(types.int64)
_ITERATOR = _RANGE.iterator_type
_PAIR_POSITIONS = {"pair_first": 0, "pair_second": 1}


class ShortStatements(lowering.Lower):
    """numba's lowering of a function that counts no references, with less code for statements.

    ``self.typeof`` gives a variable's numba type, and ``self.loadvar`` its LLVM value. A variable
    lives in a *slot* on the stack, unless it is assigned once and used in that block alone.
    """

    @overriding
    def storevar(self, value: Any, name: str, argidx: int | None = None) -> None:
        """Emit an assignment, without first reading a slot's old value to release it."""
        if name in self._singly_assigned_vars:
            super().storevar(value, name, argidx)
        else:
            self.builder.store(value, self.getvar(name))

    @overriding
    def alloca_lltype(self, name: str, lltype: Any, datamodel: Any = None) -> Any:
        """Emit a variable's slot, without describing it for a debugger."""
        return cgutils.alloca_once(self.builder, lltype)

    @overriding
    def lower_expr(self, result: Any, expr: Any) -> Any:
        """Emit an expression. Those named here make up the head of a ``for`` loop."""
        if expr.op == "getiter" and self._counts_up_by_one(expr.value):
            return self._start_range(self.loadvar(expr.value.name))
        if expr.op in _PAIR_POSITIONS:
            pair = self.loadvar(expr.value.name)
            return self.builder.extract_value(pair, _PAIR_POSITIONS[expr.op])
        return super().lower_expr(result, expr)

    def _counts_up_by_one(self, variable: Any) -> bool:
        """Return whether a variable comes straight from a call of ``range`` without a step."""
        if self.typeof(variable.name) != _RANGE:
            return False
        call, *others = self.func_ir._definitions[variable.name]
        if others or not isinstance(call, ir.Expr) or call.op != "call" or call.vararg:
            return False
        return len(call.args) < 3 and self.typeof(call.func.name).typing_key is range

    def _start_range(self, bounds: Any) -> Any:
        """Emit the iterator of a range whose step is 1. An empty one gets a count of 0 or less."""
        builder = self.builder
        models = self.context.data_model_manager
        start = models[_RANGE].get(builder, bounds, "start")
        stop = models[_RANGE].get(builder, bounds, "stop")
        fields = {
            "iter": cgutils.alloca_once_value(builder, start),
            "count": cgutils.alloca_once_value(builder, builder.sub(stop, start)),
            "step": start.type(1),
        }
        iterator = self.context.get_constant_null(_ITERATOR)
        for name, value in fields.items():
            iterator = models[_ITERATOR].set(builder, iterator, value, name)
        return iterator
