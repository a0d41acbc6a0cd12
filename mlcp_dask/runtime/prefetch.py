"""A hint to the processor, for kernels that jump to where it cannot foresee."""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, overload

#: LLVM's arguments: for reading, into every level of the cache, as data.
_HINTS = 0, 3, 1


def prefetch(values: np.ndarray, at: np.uint64) -> None:
    """Start to load an item of a contiguous array. It may lie beyond the end."""


@overload(prefetch, strict=False)
def _in_kernels(values: object, at: object) -> Callable[..., None]:
    return lambda values, at: _instruction(values, at)


def _typed(_: object, values: Any, at: Any) -> object:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> object:
        array = context.make_array(signature.args[0])(context, builder, arguments[0])
        item = builder.gep(array.data, [arguments[1]])
        address, hints = (
            builder.bitcast(item, ir.IntType(8).as_pointer()),
            map(ir.IntType(32), _HINTS),
        )
        given = [address, *hints]
        kind = ir.FunctionType(ir.VoidType(), [each.type for each in given])
        builder.call(builder.module.declare_intrinsic("llvm.prefetch", [address.type], kind), given)
        return context.get_dummy_value()

    return types.void(values, at), generate


_instruction: Callable[..., None] = intrinsic(_typed)
