"""Asks for memory before a kernel needs it.

A large batch does not fit a core's cache, and a pick touches a few short rows far from the last
pick's, so without this a step spends over a third of its time waiting.
"""

from collections.abc import Callable
from typing import Any, cast

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.extending import intrinsic

from ofdm_gym.common.checks import Array
from ofdm_gym.common.jit import inline

_LINE_BYTES = 64
_START_LINES = 8  # On a longer row the processor's own prefetcher takes over.


def _prefetch(_: Any, row: Any, index: Any) -> Any:
    """Start loading `row[index]` of a contiguous row. It changes nothing, and cannot fault."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), cgutils.voidptr_t)
        flag = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [address.type, flag, flag, flag])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        to_read, to_keep, is_data = flag(0), flag(3), flag(1)
        builder.call(function, [address, to_read, to_keep, is_data])

    return types.void(row, types.intp), generate


prefetch: Callable[[Array, int], None] = cast(Any, intrinsic(_prefetch))


@inline
def prefetch_row(row: Array) -> None:
    for line in range(_START_LINES):
        prefetch(row, min(line * (_LINE_BYTES // row.itemsize), len(row) - 1))
