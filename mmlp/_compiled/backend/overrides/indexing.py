"""Indexing contiguous arrays in few instructions.

For each ``array[i, j]``, numba copies the array's descriptor to the stack, and tests each index for
being negative. LLVM removes the copies again, but they make up half of all that it has to read. The
tests often stay, and cost time in every inner loop.

Here, where a C-contiguous array is indexed by whole numbers alone, the address is simply
``data + i * columns + j``. That is why compiled code must not use negative indices. All other
indexing, such as slicing, is left to numba.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils, compiler_machinery, typed_passes

from mmlp._compiled.backend.descriptors import array_at, data_and_shape
from mmlp._compiled.backend.overrides.marking import overriding
from mmlp._compiled.backend.overrides.statements import ShortStatements


class _Lowering(ShortStatements):
    """The lowering of a function, with our own way to read and write ``array[index]``.

    In these methods, ``array``, ``index`` and ``value`` are variables of the function that is being
    lowered.
    """

    @overriding
    def lower_getitem(self, result: Any, expr: Any, array: Any, index: Any, signature: Any) -> Any:
        """Emit ``array[index]``, which is an item, or a subarray if axes are left over."""
        if not self._is_plain(array, index):
            return super().lower_getitem(result, expr, array, index, signature)
        address, remaining_shape = self._locate(array, index)
        value_type = signature.return_type
        if remaining_shape:
            value = array_at(self.context, self.builder, value_type, address, remaining_shape)
        else:
            value = self.context.unpack_value(self.builder, value_type, address)
        return self.context.cast(self.builder, value, value_type, result)

    @overriding
    def lower_setitem(self, array: Any, index: Any, value: Any, signature: Any) -> Any:
        """Emit ``array[index] = value``. Assigning to a whole subarray is left to numba."""
        array_type = self.typeof(array.name)
        if not self._is_plain(array, index) or len(self._index_types(index)) < array_type.ndim:
            return super().lower_setitem(array, index, value, signature)
        item = self.context.cast(
            self.builder, self.loadvar(value.name), self.typeof(value.name), array_type.dtype
        )
        address, _ = self._locate(array, index)
        return self.context.pack_value(self.builder, array_type.dtype, item, address)

    def _is_plain(self, array: Any, index: Any) -> bool:
        """Return whether a C-contiguous array is indexed by whole numbers alone."""
        array_type = self.typeof(array.name)
        if not isinstance(array_type, types.Array) or array_type.layout != "C":
            return False
        return all(isinstance(part, types.Integer) for part in self._index_types(index))

    def _index_types(self, index: Any) -> list[Any]:
        """Return the numba type of each part of an index, which need not be a tuple."""
        index_type = self.typeof(index.name)
        return list(index_type) if isinstance(index_type, types.BaseTuple) else [index_type]

    def _index_values(self, index: Any) -> list[Any]:
        """Emit each part of a plain index as an integer as wide as an address."""
        value = self.loadvar(index.name)
        is_number = isinstance(value.type, ir.IntType)
        parts = [value] if is_number else cgutils.unpack_tuple(self.builder, value)
        return [
            self.context.cast(self.builder, part, part_type, types.intp)
            for part, part_type in zip(parts, self._index_types(index), strict=True)
        ]

    def _locate(self, array: Any, index: Any) -> tuple[Any, list[Any]]:
        """Emit the address of ``array[index]``, and the lengths of the axes that are left over."""
        builder = self.builder
        array_type = self.typeof(array.name)
        data, shape = data_and_shape(self.context, builder, array_type, self.loadvar(array.name))
        indices = self._index_values(index)
        if self.context.enable_boundscheck:
            self._check_bounds(indices, shape)
        offset = indices[0]
        for axis in range(1, array_type.ndim):
            offset = builder.mul(offset, shape[axis])
            if axis < len(indices):
                offset = builder.add(offset, indices[axis])
        return builder.gep(data, [offset]), shape[len(indices) :]

    def _check_bounds(self, indices: list[Any], shape: list[Any]) -> None:
        """Emit a test of each index. Read as unsigned, a negative one is too large as well."""
        builder = self.builder
        for index, length in zip(indices, shape, strict=False):
            with cgutils.if_unlikely(builder, builder.icmp_unsigned(">=", index, length)):
                self.call_conv.return_user_exc(builder, IndexError, ("index is out of bounds",))


@compiler_machinery.register_pass(mutates_CFG=True, analysis_only=False)
class PlainIndexing(typed_passes.NativeLowering):
    """The compiler pass that lowers a function with ``_Lowering``."""

    _name = "mmlp_plain_indexing"
    lowering_class = _Lowering
