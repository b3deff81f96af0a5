"""Instructions that numba has no name for."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from hcurl_emin._kernels.common import Csr, inlined


def _place(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """The address of array[index], for an intrinsic whose arguments start with these two."""
    array, index = signature.args[:2]
    data = context.make_array(array)(context, builder, arguments[0]).data
    return builder.gep(data, [context.cast(builder, arguments[1], index, types.intp)])


@intrinsic
def prefetch(typing_context: Any, array: Any, index: Any) -> Any:
    """Start loading array[index] into the cache. An index beyond the array does no harm."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        place = _place(context, builder, signature, arguments)
        address, option = ir.IntType(8).as_pointer(), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [address, option, option, option])
        read, keep, of_data = option(0), option(3), option(1)
        function = builder.module.declare_intrinsic("llvm.prefetch", fnty=kind)
        builder.call(function, [builder.bitcast(place, address), read, keep, of_data])

    return types.void(array, index), generate


@intrinsic
def atomic_add(typing_context: Any, array: Any, index: Any, amount: Any) -> Any:
    """array[index] += amount, which others see after all earlier writes. Returns the old value."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        place = _place(context, builder, signature, arguments)
        return builder.atomic_rmw("add", place, arguments[2], "acq_rel")

    return types.int64(array, types.intp, types.int64), generate


@intrinsic
def atomic_read(typing_context: Any, array: Any, index: Any) -> Any:
    """array[index], and with it all that its writer wrote before."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        place = _place(context, builder, signature, arguments)
        return builder.load_atomic(place, "acquire", 8)

    return types.int64(array, types.intp), generate


@inlined
def prefetch_row(M: Csr, i: int) -> None:
    """Enough for eight entries."""
    indptr, indices, data = M
    prefetch(indices, indptr[i])
    prefetch(data, indptr[i])
    prefetch(data, indptr[i] + 7)


@inlined
def prefetch_stream(M: Csr, i: int, ahead: int) -> None:
    """The entries so far from row i. The processor's own prefetching stops at each page's end."""
    indptr, indices, data = M
    k = np.int64(indptr[i]) + ahead
    prefetch(indices, k)
    prefetch(data, k)
    prefetch(data, k + 4)
