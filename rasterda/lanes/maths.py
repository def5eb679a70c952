"""Elementary functions on lanes, each within a few float32 roundings."""

import math
from typing import Any

import numpy as np

from rasterda.lanes.compiler import equation
from rasterda.lanes.value import FLOATS, INTEGERS, LANES, WIDTH, Lanes, llvm, maximum, minimum, native

_multiply_add = llvm("fmuladd")
_TWO_TO = (
    0.00132647273,
    0.00967151305,
    0.0555073375,
    0.240222421,
    0.693146978,
    1.0,
)  # minimax fit of 2^r on ±1/2, highest power first
_ROUNDER = 1.5 * 2**23  # adding it leaves the nearest integer in the low bits
_EXPONENT_LIMIT = 80.0  # e^±80 stays clear of infinity and of slow subnormal numbers


def _floats(value: float) -> Any:
    return FLOATS([value] * WIDTH)


def _integers(value: int) -> Any:
    return INTEGERS([value] * WIDTH)


def _polynomial(b: Any, coefficients: tuple[float, ...], x: Any) -> Any:
    total = _floats(coefficients[0])
    for coefficient in coefficients[1:]:
        total = _multiply_add(b, total, x, _floats(coefficient))
    return total


def _emit_two_to(b: Any, x: Any, factor: float) -> Any:
    """2^(factor x), as 2^r with the integer part added to the exponent bits."""
    rounded = _multiply_add(b, x, _floats(factor), _floats(_ROUNDER))
    r = _multiply_add(b, x, _floats(factor), b.fsub(_floats(_ROUNDER), rounded))
    exponent = b.shl(b.bitcast(rounded, INTEGERS), _integers(23))
    return b.bitcast(b.add(b.bitcast(_polynomial(b, _TWO_TO, r), INTEGERS), exponent), FLOATS)


def _emit_log(b: Any, x: Any) -> Any:
    """With x = 2^n m and m within a factor √2 of 1, ln m = 2 artanh((m - 1) / (m + 1))."""
    bits = b.bitcast(x, INTEGERS)
    n = b.ashr(b.sub(bits, _integers(0x3F3504F3)), _integers(23))
    m = b.bitcast(b.sub(bits, b.shl(n, _integers(23))), FLOATS)
    s = b.fdiv(b.fsub(m, _floats(1.0)), b.fadd(m, _floats(1.0)))
    series = b.fmul(s, _polynomial(b, (2 / 9, 2 / 7, 2 / 5, 2 / 3, 2.0), b.fmul(s, s)))
    return _multiply_add(b, b.sitofp(n, FLOATS), _floats(math.log(2)), series)


@native(LANES(LANES), lambda b, x: _emit_two_to(b, x, -1 / math.log(2)))
def _exp_of_minus(x: Lanes) -> Lanes:
    return np.exp(-x)


@native(LANES(LANES), _emit_log)
def log(x: Lanes) -> Lanes:
    """Natural logarithm, for x above 0."""
    return np.log(x)


@equation
def clip(x: Lanes, low: Lanes, high: Lanes) -> Lanes:
    """`low` wins if the bounds cross."""
    return maximum(minimum(x, high), low)


@equation
def decay(x: Lanes) -> Lanes:
    """e^-x, for x that is not far below 0: cheaper than `exp`."""
    return _exp_of_minus(minimum(x, _EXPONENT_LIMIT))


@equation
def exp(x: Lanes) -> Lanes:
    return _exp_of_minus(clip(-x, -_EXPONENT_LIMIT, _EXPONENT_LIMIT))


@equation
def power(x: Lanes, y: Lanes) -> Lanes:
    """x^y, with x taken as at least 1e-30."""
    return exp(y * log(maximum(x, 1e-30)))


@equation
def square(x: Lanes) -> Lanes:
    return x * x
