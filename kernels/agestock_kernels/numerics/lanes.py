"""A Numba type for several doubles at once, with arithmetic, comparisons and memory access.

Formulas written on `Lanes` always become vector instructions, where a plain loop does so only if LLVM can prove
it safe. The vectors are wider than any register: LLVM splits them for the processor at hand (AVX-512, AVX2,
NEON), and the independent pieces hide the latency of a polynomial's chain of multiplications. A plain number
mixes with lanes as if repeated.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, lower_cast, models, register_model, type_callable

from agestock_kernels.numerics.compilation import JIT_DISABLED, WIDTH

Lanes = Any
Mask = Any

_DOUBLE, _INT32, _INT64 = ir.DoubleType(), ir.IntType(32), ir.IntType(64)


class _VectorType(types.Type):
    def __init__(self, element: str) -> None:
        super().__init__(name=f"{element} x {WIDTH}")
        self.element = element


_LANES, _MASK = _VectorType("double"), _VectorType("bit")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: _VectorType) -> None:
        super().__init__(manager, vector, ir.VectorType(_DOUBLE if vector == _LANES else ir.IntType(1), WIDTH))


def _repeat(builder: Any, value: Any) -> Any:
    blank = ir.VectorType(value.type, WIDTH)(ir.Undefined)
    first = builder.insert_element(blank, value, _INT32(0))
    return builder.shuffle_vector(first, blank, ir.VectorType(_INT32, WIDTH)(None))


@lower_cast(types.Number, _LANES)
def _cast_number(context: Any, builder: Any, given: Any, _: Any, value: Any) -> Any:
    return _repeat(builder, context.cast(builder, value, given, types.float64))


def _widen(context: Any, builder: Any, signature: Any, arguments: Any, to: Any) -> list[Any]:
    return [
        value if given == _MASK else context.cast(builder, value, given, to)
        for given, value in zip(signature.args, arguments, strict=True)
    ]


def _call(builder: Any, name: str, *arguments: Any) -> Any:
    kind = arguments[0].type
    full_name = f"llvm.{name}.{f'v{WIDTH}' if isinstance(kind, ir.VectorType) else ''}f64"
    form = ir.FunctionType(kind, [kind] * len(arguments))
    return builder.call(cgutils.get_or_insert_function(builder.module, form, full_name), arguments)


def _operator(function: Any, operand: Any, result: Any, emit: Callable[..., Any], count: int = 2) -> None:
    def fits(*given: Any) -> Any:
        return result if operand in given and all(g == operand or isinstance(g, types.Number) for g in given) else None

    type_callable(function)(lambda _: (lambda a, b: fits(a, b)) if count == 2 else (lambda a: fits(a)))
    mixed = [(_VectorType, types.Number), (types.Number, _VectorType)] if count == 2 else []
    for pattern in [(_VectorType,) * count, *mixed]:
        lower_builtin(function, *pattern)(
            lambda context, builder, signature, values: emit(
                builder, *_widen(context, builder, signature, values, _LANES)
            )
        )


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    for _function in (getattr(operator, _name), getattr(operator, f"i{_name}")):
        _operator(_function, _LANES, _LANES, getattr(ir.IRBuilder, _instruction))
for _name, _sign in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "=="}.items():
    _operator(getattr(operator, _name), _LANES, _MASK, lambda b, x, y, sign=_sign: b.fcmp_ordered(sign, x, y))
_operator(operator.neg, _LANES, _LANES, ir.IRBuilder.fneg, 1)
_operator(abs, _LANES, _LANES, lambda builder, x: _call(builder, "fabs", x), 1)
_operator(operator.and_, _MASK, _MASK, ir.IRBuilder.and_)
_operator(operator.or_, _MASK, _MASK, ir.IRBuilder.or_)
_operator(operator.invert, _MASK, _MASK, lambda builder, x: builder.xor(x, x.type([1] * WIDTH)), 1)


def _elementwise(emit: Callable[..., Any], *given: Any) -> Any:
    result = _LANES if _LANES in given or _MASK in given else types.float64
    return result(*given), lambda context, builder, signature, values: emit(
        builder, *_widen(context, builder, signature, values, result)
    )


@intrinsic
def fma(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a * b + c, fused where the processor can."""
    return _elementwise(lambda builder, *values: _call(builder, "fmuladd", *values), a, b, c)


@intrinsic
def sqrt(_: Any, x: Any) -> Any:
    return _elementwise(lambda builder, value: _call(builder, "sqrt", value), x)


@intrinsic
def where(_: Any, mask: Any, if_set: Any, otherwise: Any) -> Any:
    return _elementwise(ir.IRBuilder.select, mask, if_set, otherwise) if mask == _MASK else None


@intrinsic
def spread(_: Any, value: Any) -> Any:
    """The same number in every lane."""
    return _LANES(value), lambda context, builder, _, values: context.cast(builder, values[0], value, _LANES)


@intrinsic
def any_lane(_: Any, mask: Any) -> Any:
    bits = ir.IntType(WIDTH)
    return types.boolean(_MASK), lambda _, b, __, masks: b.icmp_unsigned("!=", b.bitcast(masks[0], bits), bits(0))


@intrinsic
def largest(_: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        form, name = ir.FunctionType(_DOUBLE, [values[0].type]), f"llvm.vector.reduce.fmax.v{WIDTH}f64"
        return builder.call(cgutils.get_or_insert_function(builder.module, form, name), values)

    return types.float64(_LANES), emit


@intrinsic
def total(_: Any, lanes: Any) -> Any:
    """The sum of the lanes, taken in halves, so that it is the same on every run."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector, count = values[0], WIDTH
        while count > 1:
            count //= 2
            picks = (
                ir.Constant(ir.VectorType(ir.IntType(32), count), list(range(at, at + count))) for at in (0, count)
            )
            vector = builder.fadd(*(builder.shuffle_vector(vector, vector, pick) for pick in picks))
        return builder.extract_element(vector, ir.IntType(32)(0))

    return types.float64(_LANES), emit


@intrinsic
def move_bits(_: Any, lanes: Any, shift: Any, addend: Any) -> Any:
    """Shift each double's bits left (right, for a negative constant), then add a whole number to them."""
    if not isinstance(shift, types.IntegerLiteral):
        return None

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        whole = ir.VectorType(_INT64, WIDTH)
        move = builder.shl if shift.literal_value >= 0 else builder.lshr
        bits = move(builder.bitcast(values[0], whole), whole([abs(shift.literal_value)] * WIDTH))
        return builder.bitcast(builder.add(bits, _repeat(builder, values[2])), values[0].type)

    return _LANES(_LANES, shift, types.int64), emit


def _access(context: Any, builder: Any, kind: Any, array: Any, start: Any, value: Any = None) -> Any:
    """Load or store one vector. The ragged end of the array goes through a zero-filled buffer."""
    view = context.make_array(kind)(context, builder, array)
    vector = ir.VectorType(context.get_data_type(kind.dtype), WIDTH)
    size = kind.dtype.bitwidth // 8
    place, left = builder.gep(view.data, [start]), builder.sub(view.nitems, start)
    buffer = cgutils.alloca_once(builder, vector)
    whole = builder.icmp_signed(">=", left, _INT64(WIDTH))
    if value is None:
        with cgutils.if_unlikely(builder, builder.not_(whole)):
            builder.store(vector(None), buffer)
            cgutils.raw_memcpy(builder, buffer, place, left, size)
    pointer = builder.select(whole, builder.bitcast(place, buffer.type), buffer)
    if value is None:
        return builder.load(pointer, align=size)
    builder.store(value, pointer, align=size)
    with cgutils.if_unlikely(builder, builder.not_(whole)):
        cgutils.raw_memcpy(builder, place, buffer, left, size)
    return context.get_dummy_value()


def _is_plain(array: Any, dtype: Any) -> bool:
    return isinstance(array, types.Array) and (array.ndim, array.layout, array.dtype) == (1, "C", dtype)


@intrinsic
def load(_: Any, array: Any, start: Any) -> Any:
    """array[start : start + WIDTH], with zeros past the end. `start` must be inside the array."""
    if not _is_plain(array, types.float64):
        return None
    return _LANES(array, types.int64), lambda context, builder, _, values: _access(context, builder, array, *values)


@intrinsic
def store(_: Any, array: Any, start: Any, lanes: Any) -> Any:
    """array[start : start + WIDTH] = lanes, as far as the array goes."""
    if not _is_plain(array, types.float64):
        return None
    signature = types.none(array, types.int64, _LANES)
    return signature, lambda context, builder, _, values: _access(context, builder, array, *values)


@intrinsic
def gather(_: Any, array: Any, rows: Any, start: Any) -> Any:
    """array[rows[start : start + WIDTH]], repeating the last row past the end."""
    if not (_is_plain(array, types.float64) and _is_plain(rows, types.uint32)):
        return None

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(array)(context, builder, values[0]).data
        index = context.make_array(rows)(context, builder, values[1])
        start, last = values[2], builder.sub(index.nitems, _INT64(1))
        padded = cgutils.alloca_once(builder, _INT32, size=WIDTH)
        whole = builder.icmp_signed(">=", builder.sub(index.nitems, start), _INT64(WIDTH))
        with cgutils.if_unlikely(builder, builder.not_(whole)), cgutils.for_range(builder, _INT64(WIDTH)) as loop:
            place = builder.add(start, loop.index)
            place = builder.select(builder.icmp_signed("<", place, last), place, last)
            builder.store(builder.load(builder.gep(index.data, [place])), builder.gep(padded, [loop.index]))
        wanted = builder.select(whole, builder.gep(index.data, [start]), padded)
        lanes = ir.VectorType(_DOUBLE, WIDTH)(ir.Undefined)
        for lane in range(WIDTH):
            row = builder.zext(builder.load(builder.gep(wanted, [_INT64(lane)])), _INT64)
            lanes = builder.insert_element(lanes, builder.load(builder.gep(data, [row])), _INT32(lane))
        return lanes

    return _LANES(array, rows, types.int64), emit


if JIT_DISABLED:
    from agestock_kernels.numerics.plain.lanes import *  # noqa: F403
