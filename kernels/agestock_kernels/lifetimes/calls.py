"""How the solver calls a lifetime family: by address, with the arguments in one small array of integers.

The solver is thus compiled once for all families, each family is compiled only if it is used, and both can be
cached. Passing the family's functions as arguments would give up all three.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import carray, types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

from agestock_kernels.numerics.arrays import Floats, Rows
from agestock_kernels.numerics.compilation import JIT_DISABLED, inlined, kernel, unallocating
from agestock_kernels.numerics.plain import addresses

Call = Any
Arguments = NDArray[np.int64]
# The slots of the arguments. Arrays are given by their addresses.
TABLE = 0  # the family's table, with a row for each parameter
PARTS = 1  # how many columns it has
FIRST = 2  # the column from which the numbers in ROWS count
ROWS = 3  # the part that each point belongs to
POINTS = 4  # the ages or rates at which to evaluate
COUNT = 5  # how many points there are
ANSWERS = 6  # the first of the arrays to fill
_ANSWER_COUNT = 4
SLOTS = ANSWERS + _ANSWER_COUNT
_DOUBLE_BYTES = 8


def arguments_for(table: Floats) -> Arguments:
    arguments = np.zeros(SLOTS, np.int64)
    arguments[TABLE] = table.ctypes.data
    arguments[PARTS] = table.shape[1]
    return arguments


@intrinsic
def _pointer(_: Any, address: Any) -> Any:
    byte_pointer = ir.IntType(8).as_pointer()
    return types.voidptr(types.int64), lambda _, builder, __, values: builder.inttoptr(values[0], byte_pointer)


@intrinsic
def _call_address(_: Any, address: Any, arguments: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(arguments)(context, builder, values[1]).data
        form = ir.FunctionType(ir.VoidType(), [data.type])
        builder.call(builder.inttoptr(values[0], form.as_pointer()), [data])
        return context.get_dummy_value()

    return types.none(types.int64, arguments), emit


@intrinsic(prefer_literal=True)
def stack_memory(_: Any, size: Any) -> Any:
    """A pointer to a constant number of bytes, which last until the calling function returns."""
    if not isinstance(size, types.IntegerLiteral):
        return None

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        with builder.goto_entry_block():
            doubles = builder.alloca(ir.DoubleType(), size=(size.literal_value + 7) // 8)
        return builder.bitcast(doubles, cgutils.voidptr_t)

    return types.voidptr(size), emit


if JIT_DISABLED:
    _pointer, _call_address, stack_memory = addresses.pointer, addresses.call_address, addresses.stack_memory


@unallocating
def invoke(address: int, arguments: Arguments, rows: Rows, values: Floats, answers: Floats) -> None:
    """Run an operation for part `rows[i]` at `values[i]`, and write column i of the four rows of `answers`."""
    arguments[ROWS] = rows.ctypes.data
    arguments[POINTS] = values.ctypes.data
    arguments[COUNT] = len(rows)
    for index in range(_ANSWER_COUNT):
        arguments[ANSWERS + index] = answers[index].ctypes.data
    _call_address(address, arguments)


@kernel
def invoke_from_python(address: int, arguments: Arguments, rows: Rows, values: Floats, answers: Floats) -> None:
    invoke(address, arguments, rows, values, answers)


@inlined
def parameter(call: Call, index: int) -> Floats:
    """One row of the family's table."""
    slots = carray(call, SLOTS, np.int64)
    start = slots[TABLE] + _DOUBLE_BYTES * (index * slots[PARTS] + slots[FIRST])
    return carray(_pointer(start), slots[PARTS] - slots[FIRST], np.float64)


@inlined
def table_at(address: int, rows: int, columns: int) -> Floats:
    return carray(_pointer(address), (rows, columns), np.float64)


@inlined
def _floats(call: Call, slot: int) -> Floats:
    slots = carray(call, SLOTS, np.int64)
    return carray(_pointer(slots[slot]), slots[COUNT], np.float64)


@inlined
def points(call: Call) -> tuple[Rows, Floats, tuple[Floats, Floats, Floats, Floats]]:
    """The part that each point belongs to, the points, and the four arrays to fill."""
    slots = carray(call, SLOTS, np.int64)
    answers = _floats(call, ANSWERS), _floats(call, ANSWERS + 1), _floats(call, ANSWERS + 2), _floats(call, ANSWERS + 3)
    return carray(_pointer(slots[ROWS]), slots[COUNT], np.uint32), _floats(call, POINTS), answers
