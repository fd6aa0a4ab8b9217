"""Explicit 512-bit vectors for numba.

LLVM splits them for any processor, so the kernels neither depend on the auto-vectoriser nor on one instruction set.
A vector takes its precision from the array that it is loaded from, and a scalar beside it is broadcast.
"""

import math
import operator
import platform
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

VECTOR_BITS = 512
# Vectors exist only in compiled code, so Python's type checker knows nothing of them.
Vector = Any


class VectorType(types.Type):
    """numba's type for a 512-bit vector of float32 or float64."""

    def __init__(self, element: Any) -> None:
        self.element = element
        self.lanes = VECTOR_BITS // element.bitwidth
        super().__init__(name=f"Vector({element})")

    @property
    def llvm(self) -> Any:
        return ir.VectorType(ir.FloatType() if self.element.bitwidth == 32 else ir.DoubleType(), self.lanes)


@register_model(VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: VectorType) -> None:
        super().__init__(manager, vector, vector.llvm)


def _shuffle(builder: Any, value: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(value, value, ir.Constant(ir.VectorType(ir.IntType(32), len(order)), order))


def _broadcast(context: Any, builder: Any, value: Any, given: Any, vector: VectorType) -> Any:
    if given == vector:
        return value
    scalar = context.cast(builder, value, given, vector.element)
    first_lane = builder.insert_element(ir.Constant(vector.llvm, None), scalar, ir.IntType(32)(0))
    return _shuffle(builder, first_lane, [0] * vector.lanes)


def _constant(like: Any, value: float) -> Any:
    return ir.Constant(like, [like.element(value)] * like.count)


def _call(builder: Any, name: str, *arguments: Any) -> Any:
    kind = arguments[0].type
    signature = ir.FunctionType(kind, [kind] * len(arguments))
    full_name = f"llvm.{name}.v{kind.count}f{VECTOR_BITS // kind.count}"
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, full_name), arguments)


def _lanewise(emit: Callable[..., Any], *given: Any, result: Any = None) -> Any:
    """The signature and code of an operation on vectors and scalars, or None if no vector is among them."""
    vector = next((kind for kind in given if isinstance(kind, VectorType)), None)
    if vector is None:
        return None

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pairs = zip(arguments, signature.args, strict=True)
        return emit(builder, *(_broadcast(context, builder, value, kind, vector) for value, kind in pairs))

    return (result or vector)(*given), generate


def _binary(emit: Callable[..., Any]) -> Any:
    return intrinsic(lambda _typing, a, b: _lanewise(emit, a, b))


def _define_operator(symbol: Any, instruction: str) -> None:
    operation = _binary(lambda builder, a, b: getattr(builder, instruction)(a, b, flags=("contract",)))

    @overload(symbol, jit_options={"forceinline": True})
    def _(a, b):  # type: ignore[no-untyped-def]  # numba wants the very signature of the lambda
        if isinstance(a, VectorType) or isinstance(b, VectorType):
            return lambda a, b: operation(a, b)
        return None


for _symbol, _instruction in [
    (operator.add, "fadd"),
    (operator.iadd, "fadd"),
    (operator.sub, "fsub"),
    (operator.mul, "fmul"),
    (operator.truediv, "fdiv"),
]:
    _define_operator(_symbol, _instruction)


def _larger(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


def _smaller(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", a, b), a, b)


# Both give their second argument where the first is NaN.
maximum = _binary(_larger)
minimum = _binary(_smaller)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    element = builder.gep(array.data, [arguments[1]])
    return builder.bitcast(element, VectorType(signature.args[0].dtype).llvm.as_pointer())


@intrinsic
def load(_typing: Any, array: Any, index: Any) -> Any:
    """The vector that starts at a flat index. Nothing checks the bounds."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=4)

    return VectorType(array.dtype)(array, types.intp), generate


@intrinsic
def spread(_typing: Any, array: Any, index: Any) -> Any:
    """A vector with the element at a flat index in every lane."""
    vector = VectorType(array.dtype)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        element = builder.bitcast(_address(context, builder, signature, arguments), vector.llvm.element.as_pointer())
        return _broadcast(context, builder, builder.load(element), array.dtype, vector)

    return vector(array, types.intp), generate


@intrinsic
def gather(_typing: Any, array: Any, places: Any, shift: Any) -> Any:
    """The elements `shift` after these places, in the precision of the places. Nothing checks the bounds."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        start = builder.gep(context.make_array(array)(context, builder, arguments[0]).data, [arguments[2]])
        indices = builder.fptosi(arguments[1], ir.VectorType(ir.IntType(32), places.lanes))
        result = ir.Constant(places.llvm, None)
        for lane in map(ir.IntType(32), range(places.lanes)):
            element = builder.load(builder.gep(start, [builder.extract_element(indices, lane)]))
            result = builder.insert_element(result, context.cast(builder, element, array.dtype, places.element), lane)
        return result

    return places(array, places, types.intp), generate


@intrinsic
def store(_typing: Any, array: Any, index: Any, vector: Any) -> Any:
    """Write a vector into the array, from a flat index on. Nothing checks the bounds."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=4)
        return context.get_dummy_value()

    return types.none(array, types.intp, VectorType(array.dtype)), generate


@intrinsic
def lanes(_typing: Any, array: Any) -> Any:
    """How many of the array's elements fill a vector; a constant to the compiler."""
    count = VectorType(array.dtype).lanes
    return types.intp(array), lambda context, *_: context.get_constant(types.intp, count)


@intrinsic
def zeros(_typing: Any, array: Any) -> Any:
    """A vector of zeros, in the array's precision."""
    vector = VectorType(array.dtype)
    return vector(array), lambda *_: _constant(vector.llvm, 0.0)


@intrinsic
def ramp(_typing: Any, array: Any) -> Any:
    """0, 1, 2, ... in the array's precision."""
    vector = VectorType(array.dtype)
    return vector(array), lambda *_: ir.Constant(vector.llvm, [float(lane) for lane in range(vector.lanes)])


def _reduction(combine: Callable[..., Any]) -> Any:
    """Combines the lanes in a fixed order."""

    def emit(builder: Any, value: Any) -> Any:
        while (half := value.type.count // 2) > 0:
            low, high = list(range(half)), list(range(half, 2 * half))
            value = combine(builder, _shuffle(builder, value, low), _shuffle(builder, value, high))
        return builder.extract_element(value, ir.IntType(32)(0))

    return intrinsic(lambda _typing, vector: _lanewise(emit, vector, result=vector.element))


total = _reduction(lambda builder, a, b: builder.fadd(a, b))
largest = _reduction(_larger)
smallest = _reduction(_smaller)


@intrinsic
def where_less(_typing: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    """In each lane, `then` if a < b, and `otherwise` if not."""

    def emit(builder: Any, *values: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", *values[:2]), *values[2:])

    return _lanewise(emit, a, b, then, otherwise)


@intrinsic
def mask_less(_typing: Any, a: Any, b: Any) -> Any:
    """An integer whose bit k is set where a < b in lane k."""

    def emit(builder: Any, left: Any, right: Any) -> Any:
        bits = builder.bitcast(builder.fcmp_ordered("<", left, right), ir.IntType(left.type.count))
        return builder.zext(bits, ir.IntType(64))

    return _lanewise(emit, a, b, result=types.int64)


@intrinsic
def lowest_bit(_typing: Any, mask: Any) -> Any:
    """The position of the lowest bit that is set in a mask."""
    return types.int64(types.int64), lambda _, builder, __, values: builder.cttz(values[0], cgutils.false_bit)


@intrinsic
def highest_bit(_typing: Any, mask: Any) -> Any:
    """The position of the highest bit that is set in a mask."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.sub(ir.IntType(64)(63), builder.ctlz(arguments[0], cgutils.false_bit))

    return types.int64(types.int64), generate


@intrinsic
def sqrt(_typing: Any, vector: Any) -> Any:
    """The square root of each lane."""
    return _lanewise(lambda builder, value: _call(builder, "sqrt", value), vector)


@intrinsic
def floor(_typing: Any, vector: Any) -> Any:
    """Each lane, rounded down."""
    return _lanewise(lambda builder, value: _call(builder, "floor", value), vector)


@intrinsic
def log2(_typing: Any, vector: Any) -> Any:
    """The base-2 logarithm of each lane, to about its own precision. The lanes must be positive and not denormal."""
    width = vector.element.bitwidth
    terms, mantissa_bits = (4, 23) if width == 32 else (8, 52)
    pivot = int(np.array(math.sqrt(0.5), f"float{width}").view(f"int{width}"))

    def emit(builder: Any, x: Any) -> Any:
        kind, integers = x.type, ir.VectorType(ir.IntType(width), vector.lanes)
        bits, shift, one = builder.bitcast(x, integers), _constant(integers, mantissa_bits), _constant(kind, 1.0)
        exponent = builder.ashr(builder.sub(bits, _constant(integers, pivot)), shift)
        mantissa = builder.bitcast(builder.sub(bits, builder.shl(exponent, shift)), kind)
        # The series of 2 artanh(s) is the log of (1 + s) / (1 - s).
        s = builder.fdiv(builder.fsub(mantissa, one), builder.fadd(mantissa, one))
        series = _constant(kind, 0.0)
        for power in range(2 * terms - 1, 0, -2):
            series = _call(builder, "fmuladd", series, builder.fmul(s, s), _constant(kind, 2 / math.log(2) / power))
        return _call(builder, "fmuladd", series, s, builder.sitofp(exponent, kind))

    return _lanewise(emit, vector)


@intrinsic
def exp2(_typing: Any, vector: Any) -> Any:
    """2^x, within 3e-7 in float32 and 1e-12 in float64. It gives 0 below the normal range, and must not overflow."""
    degree, mantissa_bits, bias = (5, 23, 127) if vector.element.bitwidth == 32 else (9, 52, 1023)
    fit = np.polynomial.Chebyshev.interpolate(np.exp2, degree, domain=(-0.5, 0.5))
    coefficients = fit.convert(kind=np.polynomial.Polynomial).coef

    def emit(builder: Any, x: Any) -> Any:
        kind, integers = x.type, ir.VectorType(ir.IntType(vector.element.bitwidth), vector.lanes)
        x = _larger(builder, x, _constant(kind, -bias))
        # Adding this rounds x, and leaves its biased integer part in the last bits.
        rounder = _constant(kind, math.ldexp(1.5, mantissa_bits) + bias)
        rounded = builder.fadd(x, rounder)
        fraction = builder.fsub(x, builder.fsub(rounded, rounder))
        polynomial = _constant(kind, coefficients[-1])
        for coefficient in coefficients[-2::-1]:
            polynomial = _call(builder, "fmuladd", polynomial, fraction, _constant(kind, coefficient))
        power = builder.shl(builder.bitcast(rounded, integers), _constant(integers, mantissa_bits))
        return builder.fmul(polynomial, builder.bitcast(power, kind), flags=("contract",))

    return _lanewise(emit, vector)


@intrinsic
def swap_float_mode(_typing: Any, mode: Any) -> Any:
    """Set this thread's x86 floating-point mode and return the previous one; elsewhere do nothing."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        if platform.machine().lower() not in ("x86_64", "amd64"):
            return arguments[0]
        slot = cgutils.alloca_once(builder, ir.IntType(32))

        def transfer(name: str) -> None:
            signature = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t])
            function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.x86.sse.{name}")
            builder.call(function, [builder.bitcast(slot, cgutils.voidptr_t)])

        transfer("stmxcsr")
        previous = builder.load(slot)
        builder.store(arguments[0], slot)
        transfer("ldmxcsr")
        return previous

    return types.uint32(types.uint32), generate


# The default mode, but with denormal numbers, which are slow on x86, treated as zero.
FLUSH_DENORMALS = 0x9FC0
