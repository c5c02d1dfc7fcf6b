"""Whole-bitset operations for the kernel, as LLVM vector instructions.

Numba unrolls a short loop over words without vectorising it. Written as one wide integer
vector, each operation becomes AVX2, AVX-512 or NEON code, whichever the machine has.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

WORDS = 16
_BITSET = ir.VectorType(ir.IntType(64), WORDS)


def _address(context: Any, builder: Any, kind: Any, table: Any, row: Any) -> Any:
    data = context.make_array(kind)(context, builder, table).data
    return builder.gep(builder.bitcast(data, _BITSET.as_pointer()), [row])


@intrinsic
def intersect(_: Any, table: Any, target: Any, first: Any, second: Any) -> Any:
    """Set `table[target] = table[first] & table[second]`, in a table of WORDS columns."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> None:
        to, left, right = (_address(context, builder, table, values[0], row) for row in values[1:])
        builder.store(
            builder.and_(builder.load(left, align=8), builder.load(right, align=8)), to, 8
        )

    return types.void(table, types.intp, types.intp, types.intp), generate


@intrinsic
def count_bits(_: Any, table: Any, row: Any) -> Any:
    """Return how many bits of `table[row]` are set."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        bits = builder.load(_address(context, builder, table, *values), align=8)
        for name, result in (("ctpop", _BITSET), ("vector.reduce.add", ir.IntType(64))):
            function = cgutils.get_or_insert_function(
                builder.module, ir.FunctionType(result, [_BITSET]), f"llvm.{name}.v{WORDS}i64"
            )
            bits = builder.call(function, [bits])
        return bits

    return types.int64(table, types.intp), generate


@intrinsic
def trailing_zeros(_: Any, word: Any) -> Any:
    """Return the index of the lowest set bit of a word that is not 0."""

    def generate(_: Any, builder: Any, __: Any, values: Any) -> Any:
        return builder.cttz(values[0], ir.IntType(1)(1))

    return types.int64(types.uint64), generate
