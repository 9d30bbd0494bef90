"""Indexing contiguous arrays in few instructions.

numba's own way tests for negative indices, which kernels never use, and copies the array's record
at each access. LLVM removes the copies again, but they make up half of all that it has to read.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils, compiler_machinery, lowering, typed_passes

WORD = ir.IntType(64)
_ITEMS, _ITEM_SIZE, _DATA, _SHAPE, _STRIDES = range(2, 7)  # In numba's record of an array.


def array_at(context: Any, builder: Any, kind: Any, data: Any, shape: list[Any]) -> Any:
    """The record of a contiguous array that owns no memory."""
    array, items = context.get_value_type(kind)(None), WORD(1)
    item_size = WORD(getattr(kind.dtype, "bitwidth", 8) // 8)
    for axis in reversed(range(kind.ndim)):
        array = builder.insert_value(array, shape[axis], [_SHAPE, axis])
        array = builder.insert_value(array, builder.mul(items, item_size), [_STRIDES, axis])
        items = builder.mul(items, shape[axis])
    for place, value in ((_ITEMS, items), (_ITEM_SIZE, item_size), (_DATA, data)):
        array = builder.insert_value(array, value, place)
    return array


class _Lowering(lowering.Lower):
    """Takes over where a contiguous array is indexed by whole numbers alone."""

    def _index_kinds(self, index: Any) -> list[Any]:
        kind = self.typeof(index.name)
        return list(kind) if isinstance(kind, types.BaseTuple) else [kind]

    def _is_plain(self, array: Any, index: Any) -> bool:
        kind, parts = self.typeof(array.name), self._index_kinds(index)
        contiguous = isinstance(kind, types.Array) and kind.layout == "C"
        return contiguous and all(isinstance(part, types.Integer) for part in parts)

    def _indices(self, index: Any) -> list[Any]:
        value = self.loadvar(index.name)
        is_number = isinstance(value.type, ir.IntType)
        values = [value] if is_number else cgutils.unpack_tuple(self.builder, value)
        parts = zip(values, self._index_kinds(index), strict=True)
        return [self.context.cast(self.builder, *part, types.intp) for part in parts]

    def _locate(self, array: Any, index: Any) -> tuple[Any, list[Any]]:
        """The address of what is indexed, and its shape."""
        builder, record, indices = self.builder, self.loadvar(array.name), self._indices(index)
        axes = range(self.typeof(array.name).ndim)
        shape = [builder.extract_value(record, [_SHAPE, axis]) for axis in axes]
        if self.context.enable_boundscheck:
            for own, length in zip(indices, shape, strict=False):
                with cgutils.if_unlikely(builder, builder.icmp_unsigned(">=", own, length)):
                    self.call_conv.return_user_exc(builder, IndexError, ("index is out of bounds",))
        offset = indices[0]
        for axis in axes[1:]:
            offset = builder.mul(offset, shape[axis])
            if axis < len(indices):
                offset = builder.add(offset, indices[axis])
        return builder.gep(builder.extract_value(record, _DATA), [offset]), shape[len(indices) :]

    def lower_getitem(self, result: Any, expr: Any, array: Any, index: Any, signature: Any) -> Any:
        if not self._is_plain(array, index):
            return super().lower_getitem(result, expr, array, index, signature)
        (address, shape), kind = self._locate(array, index), signature.return_type
        if shape:
            value = array_at(self.context, self.builder, kind, address, shape)
        else:
            value = self.context.unpack_value(self.builder, kind, address)
        return self.context.cast(self.builder, value, kind, result)

    def lower_setitem(self, array: Any, index: Any, value: Any, signature: Any) -> Any:
        kind = self.typeof(array.name)
        if not self._is_plain(array, index) or len(self._index_kinds(index)) < kind.ndim:
            return super().lower_setitem(array, index, value, signature)
        item = self.context.cast(
            self.builder, self.loadvar(value.name), self.typeof(value.name), kind.dtype
        )
        return self.context.pack_value(
            self.builder, kind.dtype, item, self._locate(array, index)[0]
        )


@compiler_machinery.register_pass(mutates_CFG=True, analysis_only=False)
class PlainIndexing(typed_passes.NativeLowering):
    _name = "mmlp_plain_indexing"
    lowering_class = _Lowering
