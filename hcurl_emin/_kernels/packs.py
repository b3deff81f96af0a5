"""Letting a kernel that is written for one vector work on a block of vectors at once.

A block is an array of n x WIDTH. After `x = entries(x)`, the entry x[i] of a block is a *pack*: its
whole row, which is added and scaled with the processor's vector instructions. A plain vector stays
what it is.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

# Eight real numbers fill a cache line.
WIDTH = 8


class Pack(types.Type):
    def __init__(self, is_complex: bool) -> None:
        self.is_complex, self.vector = (
            is_complex,
            ir.VectorType(ir.DoubleType(), WIDTH << is_complex),
        )
        super().__init__(f"Pack({is_complex})")

    def __reduce__(self) -> tuple:
        return Pack, (self.is_complex,)


class Packs(types.Type):
    def __init__(self, pack: Pack) -> None:
        self.pack = pack
        super().__init__(f"Packs({pack})")


register_model(Pack)(lambda manager, kind: models.PrimitiveModel(manager, kind, kind.vector))
register_model(Packs)(
    lambda manager, kind: models.PrimitiveModel(manager, kind, kind.pack.vector.as_pointer())
)


@intrinsic
def entries(typing_context: Any, array: Any) -> Any:
    """The vector itself, or the packs of a block, which must outlive them."""

    def same(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        context.nrt.incref(builder, array, arguments[0])
        return arguments[0]

    def address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(array)(context, builder, arguments[0]).data
        return builder.bitcast(data, signature.return_type.pack.vector.as_pointer())

    if array.ndim == 1:
        return array(array), same
    return (
        (Packs(Pack(array.dtype in types.complex_domain))(array), address)
        if array.layout == "C"
        else None
    )


@intrinsic
def zero_entry(typing_context: Any, x: Any) -> Any:
    kind = x.pack if isinstance(x, Packs) else x.dtype
    return kind(x), lambda context, *_: context.get_constant_null(kind)


@type_callable(operator.getitem)
def _type_of_load(context: Any) -> Any:
    return lambda x, i: x.pack if isinstance(x, Packs) else None


@type_callable(operator.setitem)
def _type_of_store(context: Any) -> Any:
    return lambda x, i, value: types.none if isinstance(x, Packs) and value == x.pack else None


def _place(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    index = context.cast(builder, arguments[1], signature.args[1], types.intp)
    return builder.gep(arguments[0], [index])


@lower_builtin(operator.getitem, Packs, types.Integer)
def _load(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.load(_place(context, builder, signature, arguments), align=8)


@lower_builtin(operator.setitem, Packs, types.Integer, Pack)
def _store(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    builder.store(arguments[2], _place(context, builder, signature, arguments), align=8)
    return context.get_dummy_value()


def _type_of_sum(context: Any) -> Any:
    return lambda a, b: a if isinstance(a, Pack) and a == b else None


for _operator in operator.add, operator.iadd:
    type_callable(_operator)(_type_of_sum)
    lower_builtin(_operator, Pack, Pack)(lambda _, builder, __, pair: builder.fadd(*pair))
for _operator in operator.sub, operator.isub:
    type_callable(_operator)(_type_of_sum)
    lower_builtin(_operator, Pack, Pack)(lambda _, builder, __, pair: builder.fsub(*pair))


@type_callable(operator.mul)
def _type_of_multiple(context: Any) -> Any:
    return lambda a, b: b if isinstance(a, types.Number) and isinstance(b, Pack) else None


@lower_builtin(operator.mul, types.Number, Pack)
def _multiple(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    (kind, pack), (number, values) = signature.args, arguments
    lanes = range(pack.vector.count)

    def shuffled(vector: Any, order: list[int]) -> Any:
        places = ir.Constant(ir.VectorType(ir.IntType(32), len(order)), order)
        return builder.shuffle_vector(vector, vector, places)

    def spread(value: Any) -> Any:
        first = builder.insert_element(pack.vector(None), value, ir.IntType(32)(0))
        return shuffled(first, [0 for _ in lanes])

    if kind not in types.complex_domain:
        return builder.fmul(spread(context.cast(builder, number, kind, types.float64)), values)
    number = context.cast(builder, number, kind, types.complex128)
    real, imaginary = (spread(builder.extract_value(number, part)) for part in (0, 1))
    signed = builder.fmul(imaginary, pack.vector([1.0 if k % 2 else -1.0 for k in lanes]))
    swapped = shuffled(values, [k ^ 1 for k in lanes])
    return builder.fadd(builder.fmul(real, values), builder.fmul(signed, swapped))
