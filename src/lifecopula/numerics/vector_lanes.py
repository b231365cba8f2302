"""The compiled form of `lanes.py`: a numba type whose rows stay in the processor's registers.

Each function here tells numba the type of one operation's result, and writes the LLVM instructions
for it. A value is a list of rows, and a row is a list of vectors of four floats.
"""

from __future__ import annotations

import functools
import math
import operator
from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.core.typing.templates import AbstractTemplate, infer, infer_global, signature
from numba.extending import lower_builtin, models, overload, register_model

from . import lanes, vector_math

Row = list[ir.Value]
Rows = list[Row]

_VECTOR, _WHOLE = ir.VectorType(ir.DoubleType(), 4), ir.VectorType(ir.IntType(64), 4)
_IN_A_ROW = lanes.LANES // 4
_FLAGS = ["contract", "arcp"]  # a·b + c may be one instruction, and x / 24 a multiplication


class Lanes(types.Type):  # type: ignore[misc]
    def __init__(self, rows: int) -> None:
        self.rows = rows
        super().__init__(f"Lanes({rows})")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: object, kind: Lanes) -> None:
        super().__init__(manager, kind, ir.ArrayType(ir.ArrayType(_VECTOR, _IN_A_ROW), kind.rows))


class _Code:
    """The instructions of one operation, as they are written."""

    def __init__(self, context: Any, builder: ir.IRBuilder, result_type: types.Type) -> None:
        self.context, self.ir, self.result_type = context, builder, result_type

    def argument(self, value: ir.Value, kind: types.Type) -> Any:
        """Lanes and numbers as rows, an array as its parts, and a stretch as its start."""
        if isinstance(kind, Lanes):
            parts = range(_IN_A_ROW)
            return [[self.ir.extract_value(value, [k, j]) for j in parts] for k in range(kind.rows)]
        if isinstance(kind, types.Number):
            return [self.repeated(self.context.cast(self.ir, value, kind, types.float64))]
        if isinstance(kind, types.Array):
            assert kind.layout == "C"
            return self.context.make_array(kind)(self.context, self.ir, value)
        return self.ir.extract_value(value, 0) if isinstance(kind, types.BaseNamedTuple) else value

    def result(self, rows: Rows) -> ir.Value:
        value = ir.ArrayType(ir.ArrayType(_VECTOR, _IN_A_ROW), len(rows))(None)
        for k, row in enumerate(rows):
            for j, vector in enumerate(row):
                value = self.ir.insert_value(value, vector, [k, j])
        return value

    def vector(self, numbers: Sequence[ir.Value]) -> ir.Value:
        vector = _VECTOR(None)
        for k, number in enumerate(numbers):
            vector = self.ir.insert_element(vector, number, ir.IntType(32)(k))
        return vector

    def numbers(self, vector: ir.Value) -> list[ir.Value]:
        return [self.ir.extract_element(vector, ir.IntType(32)(k)) for k in range(4)]

    def repeated(self, number: ir.Value) -> Row:
        return [self.vector([number] * 4)] * _IN_A_ROW

    def indexes(self, vector: ir.Value) -> list[ir.Value]:
        return self.numbers(self.ir.fptosi(vector, ir.VectorType(ir.IntType(32), 4)))

    def address(self, array: Any, element: ir.Value, vectors: int = 0) -> ir.Value:
        """Of the vector that is so many after the one that starts at this element."""
        first = self.ir.bitcast(self.ir.gep(array.data, [element]), _VECTOR.as_pointer())
        return self.ir.gep(first, [element.type(vectors)])

    def addresses(self, array: Any, start: ir.Value, rows: int) -> Rows:
        starts = [start]
        while len(starts) < rows:
            starts.append(self.ir.add(starts[-1], self.ir.extract_value(array.shape, 1)))
        return [[self.address(array, x, j) for j in range(_IN_A_ROW)] for x in starts]

    def transposed(self, vectors: Sequence[ir.Value]) -> list[ir.Value]:
        def mixed(a: ir.Value, b: ir.Value, order: list[int]) -> ir.Value:
            return self.ir.shuffle_vector(a, b, ir.VectorType(ir.IntType(32), 4)(order))

        a, b, c, d = vectors
        halves = [
            (mixed(a, c, order), mixed(b, d, order)) for order in ([0, 1, 4, 5], [2, 3, 6, 7])
        ]
        return [mixed(x, y, order) for x, y in halves for order in ([0, 4, 2, 6], [1, 5, 3, 7])]

    def coefficients(self, cubics: Any, position: ir.Value) -> list[ir.Value]:
        vectors = self.ir.bitcast(cubics.data, _VECTOR.as_pointer())
        addresses = [self.ir.gep(vectors, [k]) for k in self.indexes(position)]
        return self.transposed([self.ir.load(address, align=8) for address in addresses])

    def add(self, a: ir.Value, b: ir.Value) -> ir.Value:
        return self.ir.fadd(a, b, flags=_FLAGS)

    def times(self, a: ir.Value, b: ir.Value) -> ir.Value:
        return self.ir.fmul(a, b, flags=_FLAGS)

    def polynomial(self, terms: Sequence[ir.Value], x: ir.Value) -> ir.Value:
        """By Estrin's scheme, whose parts the processor can overlap."""
        pairs = [
            self.add(a, self.times(x, b)) for a, b in zip(terms[::2], terms[1::2], strict=False)
        ]
        pairs += terms[2 * len(pairs) :]
        return self.polynomial(pairs, self.times(x, x)) if len(pairs) > 1 else pairs[0]

    def is_less(self, a: ir.Value, b: ir.Value) -> ir.Value:
        """1 or 0, as NumPy's True and False are in arithmetic."""
        return self.ir.select(self.ir.fcmp_ordered("<", a, b), _all(1), _all(0))

    def clip(self, x: ir.Value, low: ir.Value, high: ir.Value) -> ir.Value:
        x = self.ir.select(self.ir.fcmp_ordered("<", x, low), low, x)
        return self.ir.select(self.ir.fcmp_ordered(">", x, high), high, x)

    def exp(self, x: ir.Value) -> ir.Value:
        """The method of `vector_math.py`. One part of ln 2 is enough for the 13 digits needed."""
        x, rounder = self.clip(x, _all(-700), _all(700)), _all(vector_math.ROUNDER)
        shifted = self.add(self.times(x, _all(1 / math.log(2))), rounder)
        rest = self.add(x, self.times(self.ir.fsub(shifted, rounder), _all(-math.log(2))))
        power = self.ir.shl(self.ir.bitcast(shifted, _WHOLE), _WHOLE([52] * 4))
        power = self.ir.bitcast(self.ir.add(power, _WHOLE([1023 << 52] * 4)), _VECTOR)
        terms = [_all(term) for term in (1, 1, *vector_math.EXP_TERMS)]
        return self.times(power, self.polynomial(terms, rest))

    def magnitude(self, x: ir.Value) -> ir.Value:
        without_sign = self.ir.and_(self.ir.bitcast(x, _WHOLE), _WHOLE([2**63 - 1] * 4))
        return self.ir.bitcast(without_sign, _VECTOR)


def _all(number: float) -> ir.Value:
    return _VECTOR([float(number)] * 4)


def _each(operation: Callable[..., ir.Value], *values: Rows) -> Rows:
    """An operation on each vector. A single row serves every row of the others, as in NumPy."""
    return [
        [operation(*(rows[k % len(rows)][j] for rows in values)) for j in range(_IN_A_ROW)]
        for k in range(max(map(len, values)))
    ]


def _widest(*kinds: types.Type) -> Lanes | None:
    rows = {kind.rows for kind in kinds if isinstance(kind, Lanes)}
    return Lanes(max(rows)) if rows and rows <= {1, max(rows)} else None


def _define(
    function: Callable[..., object],
    result: Callable[..., types.Type | None],
    *signatures: tuple[type, ...],
) -> Callable[[Callable[..., Any]], None]:
    """Give `function` the decorated instructions, for arguments of these kinds."""

    def define(instructions: Callable[..., Any]) -> None:
        def lower(context: Any, builder: Any, call: Any, values: Sequence[ir.Value]) -> Any:
            code = _Code(context, builder, call.return_type)
            found = instructions(code, *map(code.argument, values, call.args))
            if isinstance(call.return_type, Lanes):
                return code.result(found)
            return context.get_dummy_value() if found is None else found

        class Typing(AbstractTemplate):  # type: ignore[misc]
            key, prefer_literal = function, True

            def generic(self, kinds: Sequence[types.Type], _: object) -> object:
                fits = any(
                    len(x) == len(kinds) and all(map(isinstance, kinds, x)) for x in signatures
                )
                kind = result(*kinds) if fits else None
                return None if kind is None else signature(kind, *kinds)

        infer_global(function)(Typing)
        for kinds in signatures:
            lower_builtin(function, *kinds)(lower)

    return define


_NUMBER, _ARRAY, _STRETCH = types.Number, types.Array, types.BaseNamedTuple
_CONSTANT = types.IntegerLiteral
_PAIRS = (Lanes, Lanes), (Lanes, _NUMBER), (_NUMBER, Lanes)
_ARITHMETIC: dict[Callable[..., object], Callable[..., ir.Value]] = {
    operator.add: _Code.add,
    operator.mul: _Code.times,
    operator.sub: lambda code, a, b: code.ir.fsub(a, b, flags=_FLAGS),
    operator.truediv: lambda code, a, b: code.ir.fdiv(a, b, flags=_FLAGS),
    operator.lt: _Code.is_less,
    operator.gt: lambda code, a, b: code.is_less(b, a),
}


def _elementwise(
    function: Callable[..., object], operation: Callable[..., ir.Value], *kinds: tuple[type, ...]
) -> None:
    _define(function, _widest, *kinds)(
        lambda code, *values: _each(functools.partial(operation, code), *values)
    )


for _function, _operation in _ARITHMETIC.items():
    _elementwise(_function, _operation, *_PAIRS)
_elementwise(operator.neg, lambda code, x: code.ir.fneg(x), (Lanes,))
_elementwise(abs, _Code.magnitude, (Lanes,))
_elementwise(lanes.exp, _Code.exp, (Lanes,))
_elementwise(lanes.clip, _Code.clip, (Lanes, _NUMBER, _NUMBER))


@_define(operator.matmul, lambda matrix, _: Lanes(len(matrix)), (types.UniTuple, Lanes))
def _matrix_times(code: _Code, matrix: ir.Value, rows: Rows) -> Rows:
    def combined(k: int) -> Row:
        weights = [code.repeated(code.ir.extract_value(matrix, [k, j])) for j in range(len(rows))]
        terms = _each(code.times, weights, rows)
        return [functools.reduce(code.add, vectors) for vectors in zip(*terms, strict=True)]

    return [combined(k) for k in range(len(matrix.type))]


@_define(
    lanes.stack,
    lambda *parts: Lanes(sum(x.rows for x in parts)),
    *((Lanes,) * n for n in (1, 2, 3)),
)
def _stack(code: _Code, *parts: Rows) -> Rows:
    return [row for rows in parts for row in rows]


@_define(lanes.size_at_once, lambda _: types.intp, (_NUMBER,))
def _size_at_once(code: _Code, size: Rows) -> ir.Value:
    return code.context.get_constant(types.intp, lanes.LANES)


def _read(code: _Code, array: Any, start: ir.Value, *_: Rows) -> Rows:
    addresses = code.addresses(array, start, code.result_type.rows)
    return _each(functools.partial(code.ir.load, align=8), addresses)


_define(lanes.read, lambda *_: Lanes(1), (_ARRAY, _STRETCH))(_read)
_define(lanes.read_rows, lambda *x: Lanes(x[2].literal_value), (_ARRAY, _STRETCH, _CONSTANT))(_read)


@_define(lanes.write, lambda *_: types.none, (_ARRAY, _STRETCH, Lanes))
def _write(code: _Code, array: Any, start: ir.Value, rows: Rows) -> None:
    _each(functools.partial(code.ir.store, align=8), rows, code.addresses(array, start, len(rows)))


@_define(lanes.write_cubics, lambda *_: types.none, (_ARRAY, _STRETCH, Lanes))
def _write_cubics(code: _Code, cubics: Any, start: ir.Value, rows: Rows) -> None:
    first = code.ir.mul(start, start.type(4))
    for k, cubic in enumerate(x for four in zip(*rows, strict=True) for x in code.transposed(four)):
        code.ir.store(cubic, code.address(cubics, first, k), align=8)


@_define(lanes.cubic_values, _widest, (_ARRAY, Lanes, Lanes))
def _cubic_values(code: _Code, cubics: Any, position: Rows, u: Rows) -> Rows:
    return _each(lambda at, u: code.polynomial(code.coefficients(cubics, at), u), position, u)


@_define(lanes.take, _widest, (_ARRAY, Lanes))
def _take(code: _Code, array: Any, position: Rows) -> Rows:
    def taken(position: ir.Value) -> ir.Value:
        return code.vector(
            [code.ir.load(code.ir.gep(array.data, [k])) for k in code.indexes(position)]
        )

    return _each(taken, position)


@_define(lanes.positions, lambda _: Lanes(1), (_STRETCH,))
def _positions(code: _Code, start: ir.Value) -> Rows:
    steps = [_VECTOR([4.0 * j + k for k in range(4)]) for j in range(_IN_A_ROW)]
    return _each(code.add, [code.repeated(code.ir.sitofp(start, ir.DoubleType()))], [steps])


@_define(lanes.largest, lambda _: types.float64, (Lanes,))
def _largest(code: _Code, rows: Rows) -> ir.Value:
    def greater(a: ir.Value, b: ir.Value) -> ir.Value:
        return code.ir.select(code.ir.icmp_signed(">", a, b), a, b)

    # Floats that are not negative are in the same order as their bits, and NaN comes after all.
    bits = [code.ir.bitcast(code.magnitude(vector), _WHOLE) for row in rows for vector in row]
    top = functools.reduce(greater, code.numbers(functools.reduce(greater, bits)))
    return code.ir.bitcast(top, ir.DoubleType())


@overload(lanes.carried, jit_options={"forceinline": True})
def _carried(series, share, added):  # type: ignore[no-untyped-def]
    return lambda series, share, added: lanes.carried_one_step(series, share, added)


def _chosen(rows: Rows, index: int | slice) -> Rows:
    return rows[index] if isinstance(index, slice) else [rows[index]]


@infer
class _IndexTyping(AbstractTemplate):  # type: ignore[misc]
    key = "static_getitem"

    def generic(self, arguments: Sequence[Any], _: object) -> object:
        kind, index = arguments
        if not isinstance(kind, Lanes):
            return None
        return signature(Lanes(len(_chosen([[]] * kind.rows, index))), *arguments)


def _index(context: Any, builder: ir.IRBuilder, call: Any, values: Sequence[Any]) -> ir.Value:
    code = _Code(context, builder, call.return_type)
    return code.result(_chosen(code.argument(values[0], call.args[0]), values[1]))


for _kind in (types.IntegerLiteral, types.SliceLiteral):
    lower_builtin("static_getitem", Lanes, _kind)(_index)
