"""Define a numba type for a SIMD vector: `WIDTH` doubles (lanes) that one instruction acts on.

LLVM's own vectoriser gives up on stencils that touch dozens of arrays. With this type every loop is
vectorised by construction, and a cell's result does not depend on its place in a loop.
"""

import operator
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from closure.support.pointers import pointer_to as pointer_to
from hydro.state_layout import WIDTH

# What the type checker sees; numba infers the real types.
Vec: TypeAlias = float
Pointer: TypeAlias = Any

_DOUBLES = ir.VectorType(ir.DoubleType(), WIDTH)
_SINGLES = ir.VectorType(ir.FloatType(), WIDTH)
_INTEGERS = ir.VectorType(ir.IntType(64), WIDTH)
_BITS = ir.VectorType(ir.IntType(1), WIDTH)


class _LanesType(types.Type):  # type: ignore[misc]
    """A `_LanesType` is numba's type for a SIMD vector of doubles, or of true/false results."""


_vector, _mask = _LanesType("roughgas_vector"), _LanesType("roughgas_mask")
register_model(_LanesType)(
    lambda manager, kind: models.PrimitiveModel(
        manager, kind, _DOUBLES if kind == _vector else _BITS
    )
)


def _spread(builder: Any, value: Any) -> Any:
    """Generate code that copies a number to every element of a vector. A vector stays as it is."""
    if value.type == _DOUBLES:
        return value
    if isinstance(value.type, ir.IntType):
        value = builder.sitofp(value, ir.DoubleType())
    first = builder.insert_element(_DOUBLES(ir.Undefined), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))


def _define(function: Any, count: int, emit: Callable[..., Any], result: Any = _vector) -> None:
    """Make `function` work on SIMD vectors in numba, by the code that `emit` generates.

    It takes `count` arguments, of which all but one may be plain numbers.
    """

    def infer(*kinds: Any) -> Any:
        numeric = all(kind == _vector or isinstance(kind, types.Number) for kind in kinds)
        return result if numeric and _vector in kinds else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit(builder, *(_spread(builder, value) for value in values))

    if count == 1:
        type_callable(function)(lambda _: lambda a: infer(a))
        lower_builtin(function, _vector)(lower)
    else:
        type_callable(function)(lambda _: lambda a, b: infer(a, b))
        for kinds in (_vector, _vector), (_vector, types.Number), (types.Number, _vector):
            lower_builtin(function, *kinds)(lower)


def _arithmetic(instruction: str) -> Callable[..., Any]:
    return lambda builder, a, b: getattr(builder, instruction)(a, b, flags=("contract",))


def _call_llvm(builder: Any, name: str, result: Any, values: list[Any]) -> Any:
    kind = ir.FunctionType(result, [value.type for value in values])
    function = builder.module.globals.get(name) or ir.Function(builder.module, kind, name)
    return builder.call(function, values)


def _llvm(name: str) -> Callable[..., Any]:
    return lambda builder, value: _call_llvm(builder, f"llvm.{name}.v{WIDTH}f64", _DOUBLES, [value])


def _second_unless(comparison: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(comparison, a, b), a, b)


def _choice(comparison: str) -> Callable[..., Any]:
    """Return a code generator for a vector `min` or `max` that gives NaN if either input is NaN.

    The code is fastest if a constant is the first argument.
    """

    def emit(builder: Any, a: Any, b: Any) -> Any:
        chosen = builder.bitcast(_second_unless(comparison)(builder, a, b), _INTEGERS)
        # A double with all its bits set is a NaN.
        spoilt = builder.sext(builder.fcmp_unordered("uno", a, a), _INTEGERS)
        return builder.bitcast(builder.or_(chosen, spoilt), _DOUBLES)

    return emit


def larger(a: Vec, b: Vec) -> Vec:
    """Return the maximum in one instruction.

    Unlike `max`, it returns `b` if `a` is NaN. Use it only where such a NaN reaches the result in
    some other way.
    """
    raise NotImplementedError


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _define(getattr(operator, _name), 2, _arithmetic(_instruction))
    _define(getattr(operator, "i" + _name), 2, _arithmetic(_instruction))
_define(operator.neg, 1, lambda builder, a: builder.fneg(a))
_define(operator.gt, 2, lambda builder, a, b: builder.fcmp_ordered(">", a, b), _mask)
_define(abs, 1, _llvm("fabs"))
_define(min, 2, _choice("<"))
_define(max, 2, _choice(">"))
_define(larger, 2, _second_unless(">"))


@intrinsic
def sqrt(_: Any, value: Any) -> Any:
    if value != _vector:
        return types.float64(types.float64), lambda context, builder, _, values: _call_llvm(
            builder, "llvm.sqrt.f64", ir.DoubleType(), values
        )
    return _vector(_vector), lambda context, builder, _, values: _llvm("sqrt")(builder, *values)


@intrinsic
def floor(_: Any, vector: Any) -> Any:
    return _vector(_vector), lambda context, builder, _, values: _llvm("floor")(builder, *values)


@intrinsic
def splat(_: Any, number: Any) -> Any:
    """Return a SIMD vector whose elements all equal `number`."""
    return _vector(number), lambda context, builder, _, values: _spread(builder, *values)


@intrinsic
def lane_numbers(_: Any) -> Any:
    """Return the SIMD vector 0, 1, 2, …, in which each element is its own index."""
    return _vector(), lambda *_: _DOUBLES([float(lane) for lane in range(WIDTH)])


@intrinsic
def lane(_: Any, vector: Any, index: Any) -> Any:
    return types.float64(
        vector, index
    ), lambda context, builder, _, values: builder.extract_element(*values)


@intrinsic
def where(_: Any, mask: Any, if_true: Any, if_false: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.select(values[0], _spread(builder, values[1]), _spread(builder, values[2]))

    return _vector(mask, if_true, if_false), emit


@intrinsic
def anywhere(_: Any, mask: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        packed = builder.bitcast(values[0], ir.IntType(WIDTH))
        return builder.icmp_unsigned("!=", packed, packed.type(0))

    return types.boolean(mask), emit


def _address(builder: Any, kind: Any, pointer: Any, index: Any) -> Any:
    return builder.bitcast(builder.gep(pointer, [index], inbounds=True), kind.as_pointer())


@intrinsic
def load(_: Any, pointer: Any, index: Any) -> Any:
    """Load a SIMD vector of doubles from `pointer[index]` on. The array may hold singles."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        if pointer.dtype == types.float32:
            return builder.fpext(
                builder.load(_address(builder, _SINGLES, *values), align=4), _DOUBLES
            )
        return builder.load(_address(builder, _DOUBLES, *values), align=8)

    return _vector(pointer, types.intp), emit


@intrinsic
def store(_: Any, pointer: Any, index: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, values: Any) -> None:
        is_single = pointer.dtype == types.float32
        value = builder.fptrunc(values[2], _SINGLES) if is_single else values[2]
        address = _address(builder, value.type, values[0], values[1])
        builder.store(value, address, align=4 if is_single else 8)

    return types.void(pointer, types.intp, _vector), emit


def _scattered(builder: Any, pointer: Any, cells: Any, offset: Any) -> Iterator[tuple[Any, Any]]:
    """Yield each index i of a SIMD vector, with the address of `pointer[cells[i] + offset]`."""
    for number in map(ir.IntType(32), range(WIDTH)):
        cell = builder.load(builder.gep(cells, [number]))
        yield number, builder.gep(builder.gep(pointer, [cell]), [offset])


@intrinsic
def gather(_: Any, pointer: Any, cells: Any, offset: Any) -> Any:
    """Return the SIMD vector whose element i is `pointer[cells[i] + offset]`."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        vector = _DOUBLES(ir.Undefined)
        for number, address in _scattered(builder, *values):
            vector = builder.insert_element(vector, builder.load(address), number)
        return vector

    return _vector(pointer, cells, types.intp), emit


@intrinsic
def gather_four(_: Any, pointer: Any, starts: Any, offset: Any) -> Any:
    """Return four SIMD vectors. Element i of vector j is `pointer[starts[i] + offset + j]`.

    `starts` is a SIMD vector of whole numbers.
    """
    result, word = types.UniTuple(_vector, 4), ir.IntType(32)

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        def picked(first: Any, second: Any, places: Iterable[int]) -> Any:
            numbers = list(places)
            return builder.shuffle_vector(first, second, ir.VectorType(word, len(numbers))(numbers))

        table, four = builder.gep(values[0], [values[2]]), ir.VectorType(ir.DoubleType(), 4)
        indices = builder.fptosi(values[1], ir.VectorType(word, WIDTH))
        places = (builder.extract_element(indices, word(i)) for i in range(WIDTH))
        rows = [builder.load(_address(builder, four, table, at), align=8) for at in places]
        # The rows are joined end to end, and then transposed by twice taking every other number.
        while len(rows) > 4:
            rows = [
                picked(a, b, range(2 * a.type.count))
                for a, b in zip(rows[::2], rows[1::2], strict=True)
            ]
        for _ in range(2):
            rows = [
                picked(rows[at], rows[at + 1], range(odd, 2 * WIDTH, 2))
                for odd in (0, 1)
                for at in (0, 2)
            ]
        return _tuple_of(context, builder, result, rows)

    return result(pointer, _vector, types.intp), emit


def _tuple_of(context: Any, builder: Any, kind: Any, vectors: Iterable[Any]) -> Any:
    whole = context.get_value_type(kind)(ir.Undefined)
    for index, vector in enumerate(vectors):
        whole = builder.insert_value(whole, vector, index)
    return whole


@intrinsic
def scatter(_: Any, pointer: Any, cells: Any, offset: Any, vector: Any) -> Any:
    """Store element i of a SIMD vector at `pointer[cells[i] + offset]`."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> None:
        for number, address in list(_scattered(builder, *values[:3])):
            builder.store(builder.extract_element(values[3], number), address)

    return types.void(pointer, cells, types.intp, _vector), emit


@intrinsic
def prefetch(_: Any, pointer: Any, index: Any) -> Any:
    """Start to bring one element of an array into the cache."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> None:
        address, word = builder.gep(values[0], [values[1]]), ir.IntType(32)
        arguments = [builder.bitcast(address, ir.IntType(8).as_pointer()), *map(word, (0, 3, 1))]
        _call_llvm(builder, "llvm.prefetch.p0", ir.VoidType(), arguments)

    return types.void(pointer, types.intp), emit


@intrinsic
def split_exponent(_: Any, vector: Any) -> Any:
    """Split positive normal numbers into (m, e), with vector = m 2^e and √½ ≤ m < √2."""
    one, root_half, two_to_52 = 0x3FF0000000000000, 0x3FE6A09E667F3BCD, 0x4330000000000000
    result = types.UniTuple(_vector, 2)

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        def constant(number: int) -> Any:
            return _INTEGERS([number] * WIDTH)

        bits = builder.add(builder.bitcast(values[0], _INTEGERS), constant(one - root_half))
        mantissa = builder.add(builder.and_(bits, constant(2**52 - 1)), constant(root_half))
        # Laying the exponent into the low bits of 2^52 converts it without a slow instruction.
        exponent = builder.or_(builder.lshr(bits, constant(52)), constant(two_to_52))
        bias = _DOUBLES([2.0**52 + 1023] * WIDTH)
        parts = (
            builder.bitcast(mantissa, _DOUBLES),
            builder.fsub(builder.bitcast(exponent, _DOUBLES), bias),
        )
        return _tuple_of(context, builder, result, parts)

    return result(_vector), emit


@intrinsic
def power_of_two(_: Any, exponent: Any) -> Any:
    """Return 2 to the power of whole exponents from −1022 to 1023."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        biased = builder.fadd(values[0], _DOUBLES([2.0**52 + 1023] * WIDTH))
        bits = builder.shl(builder.bitcast(biased, _INTEGERS), _INTEGERS([52] * WIDTH))
        return builder.bitcast(bits, _DOUBLES)

    return _vector(_vector), emit
