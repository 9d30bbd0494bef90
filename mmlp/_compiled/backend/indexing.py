"""Indexing contiguous arrays in few instructions.

In compiled code, an array is a *descriptor*: a bundle of its data's address, its shape, its strides
and more. For each ``array[i, j]``, numba copies the descriptor to the stack, and tests each index
for being negative. LLVM removes the copies again, but they make up half of all that it has to read.
The tests often stay, and cost time in every inner loop.

Here, where a C-contiguous array is indexed by whole numbers alone, the address is simply
``data + i * columns + j``. That is why compiled code must not use negative indices. All other
indexing, such as slicing, is left to numba.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils, compiler_machinery, lowering, typed_passes

WORD = ir.IntType(64)
"""LLVM's 64-bit integer type. ``WORD(3)`` is a constant of it."""

# Positions in numba's descriptor of an array. The first two entries say who owns the memory.
_ITEM_COUNT = 2
_ITEM_SIZE = 3
_DATA = 4
_SHAPE = 5
_STRIDES = 6


def array_at(context: Any, builder: Any, array_type: Any, data: Any, shape: list[Any]) -> Any:
    """Emit the descriptor of a C-contiguous array that owns no memory.

    ``data`` is the LLVM value of its address, and ``shape`` holds one LLVM value for each axis.
    """
    descriptor = context.get_value_type(array_type)(None)  # All zeros.
    item_size = WORD(getattr(array_type.dtype, "bitwidth", 8) // 8)  # A bool has no ``bitwidth``.
    item_count = WORD(1)
    for axis in reversed(range(array_type.ndim)):
        descriptor = builder.insert_value(descriptor, shape[axis], [_SHAPE, axis])
        stride = builder.mul(item_count, item_size)
        descriptor = builder.insert_value(descriptor, stride, [_STRIDES, axis])
        item_count = builder.mul(item_count, shape[axis])
    descriptor = builder.insert_value(descriptor, item_count, _ITEM_COUNT)
    descriptor = builder.insert_value(descriptor, item_size, _ITEM_SIZE)
    return builder.insert_value(descriptor, data, _DATA)


class _Lowering(lowering.Lower):
    """numba's lowering of a function, with our own way to read and write ``array[index]``.

    In these methods, ``array``, ``index`` and ``value`` are variables of the function that is being
    lowered. ``self.typeof`` gives a variable's numba type, and ``self.loadvar`` its LLVM value.
    """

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
        descriptor = self.loadvar(array.name)
        indices = self._index_values(index)
        axes = range(self.typeof(array.name).ndim)
        shape = [builder.extract_value(descriptor, [_SHAPE, axis]) for axis in axes]
        if self.context.enable_boundscheck:
            self._check_bounds(indices, shape)
        offset = indices[0]
        for axis in axes[1:]:
            offset = builder.mul(offset, shape[axis])
            if axis < len(indices):
                offset = builder.add(offset, indices[axis])
        address = builder.gep(builder.extract_value(descriptor, _DATA), [offset])
        return address, shape[len(indices) :]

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
