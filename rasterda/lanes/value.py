"""The lane value: WIDTH float32 numbers that arithmetic treats as one.

Each function's Python body is its meaning on NumPy arrays; `native` gives its vector instructions.
"""

import math
import operator
from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils, config
from numba.core.codegen import get_host_cpu_features
from numba.core.typeconv import Conversion
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, lower_cast, models, register_model

WIDTH = 16
Lanes: TypeAlias = Any  # a number for each run
Mask: TypeAlias = Any  # a truth value for each run: combine with &, | and ~
Function = TypeVar("Function", bound=Callable[..., Any])

FLOATS, INTEGERS, BITS = (ir.VectorType(t, WIDTH) for t in (ir.FloatType(), ir.IntType(32), ir.IntType(1)))
# Without AVX-512's mask registers, LLVM packs and unpacks a vector of bits at every use. There a mask is kept as
# the processor's comparisons give it: 32 equal bits a lane.
_CHOSEN_FEATURES = getattr(config, "CPU_FEATURES", None)
_MASK_REGISTERS = "+avx512f" in (get_host_cpu_features() if _CHOSEN_FEATURES is None else _CHOSEN_FEATURES)
_TRUTHS = BITS if _MASK_REGISTERS else INTEGERS
_FLAGS = ("contract", "nsz")  # fused multiply-add, but no reordering: results stay reproducible


class _Vector(types.Type):
    """A vector to which a plain scalar spreads by itself."""

    scalars: tuple[type, ...]

    def can_convert_from(self, context: Any, other: Any) -> Any:
        return Conversion.safe if isinstance(other, self.scalars) else None

    def unify(self, context: Any, other: Any) -> Any:
        return self if isinstance(other, self.scalars) else None


class _LanesType(_Vector):
    scalars = (types.Integer, types.Float)


class _MaskType(_Vector):
    scalars = (types.Boolean,)


LANES, MASK = _LanesType("Lanes"), _MaskType("Mask")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, FLOATS))
register_model(_MaskType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _TRUTHS))


def spread(builder: Any, scalar: Any) -> Any:
    first = builder.insert_element(ir.VectorType(scalar.type, WIDTH)(ir.Undefined), scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, INTEGERS(None))


@lower_cast(types.Number, _LanesType)
@lower_cast(types.Boolean, _MaskType)
def _spread_scalar(context: Any, builder: Any, source: Any, target: Any, value: Any) -> Any:
    element = types.float32 if target == LANES else types.boolean
    vector = spread(builder, context.cast(builder, value, source, element))
    return vector if target == LANES else _as_mask(builder, vector)


def typed(function: Any, signature_for: Callable[..., Any]) -> None:
    """Tell numba the signature of `function` for given argument types; None where it does not apply."""

    class Template(AbstractTemplate):
        key = function

        def generic(self, arguments: Any, keywords: Any) -> Any:
            return None if keywords else signature_for(*arguments)

    infer_global(function, types.Function(Template))


def native(
    signature: Any, emit: Callable[..., Any], *, scalars: bool = True
) -> Callable[[Function], Function]:
    """Compile calls of a function by `emit(builder, *arguments)`. Operators leave pure `scalars` to numba."""

    def signature_for(*given: Any) -> Any:
        fits = len(given) == len(signature.args) and all(
            kind == wanted or isinstance(kind, wanted.scalars) for kind, wanted in zip(given, signature.args)
        )
        return signature if fits and (scalars or any(isinstance(k, _Vector) for k in given)) else None

    def register(function: Function) -> Function:
        typed(function, signature_for)
        lower_builtin(function, *signature.args)(lambda context, builder, _, args: emit(builder, *args))
        return function

    return register


def llvm(name: str, result: Any = FLOATS) -> Callable[..., Any]:
    def emit(builder: Any, *arguments: Any) -> Any:
        kind = ir.FunctionType(result, [argument.type for argument in arguments])
        return builder.call(
            cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f32"), arguments
        )

    return emit


def opaque(b: Any, floats: Any) -> Any:
    """The same value at no cost. Without mask registers, it hides from the optimiser how it was made."""
    return floats if _MASK_REGISTERS else llvm("arithmetic.fence")(b, floats)


def _as_mask(b: Any, bits: Any) -> Any:
    if _MASK_REGISTERS:
        return bits
    return b.bitcast(opaque(b, b.bitcast(b.sext(bits, INTEGERS), FLOATS)), INTEGERS)


def _as_bits(b: Any, mask: Any) -> Any:
    return mask if _MASK_REGISTERS else b.icmp_signed("<", mask, INTEGERS(None))


def _operators(names: str, signature: Any, emit: Callable[..., Any]) -> None:
    for name in names.split():
        native(signature, emit, scalars=False)(abs if name == "abs" else getattr(operator, name))


for _name, _code in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _operators(
        f"{_name} i{_name}", LANES(LANES, LANES), lambda b, x, y, c=_code: getattr(b, c)(x, y, flags=_FLAGS)
    )
for _name, _code in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "=="}.items():
    _operators(_name, MASK(LANES, LANES), lambda b, x, y, c=_code: _as_mask(b, b.fcmp_ordered(c, x, y)))
_operators("ne", MASK(LANES, LANES), lambda b, x, y: _as_mask(b, b.fcmp_unordered("!=", x, y)))
_operators("neg", LANES(LANES), lambda b, x: b.fneg(x))
_operators("abs", LANES(LANES), llvm("fabs"))
_operators("and_ iand", MASK(MASK, MASK), lambda b, x, y: b.and_(x, y))
_operators("or_ ior", MASK(MASK, MASK), lambda b, x, y: b.or_(x, y))
_operators("invert", MASK(MASK), lambda b, x: b.xor(x, _TRUTHS([-1] * WIDTH)))


@native(LANES(LANES), lambda b, x: x)
def lanes(x: float) -> Lanes:
    return np.float64(x)


@native(LANES(MASK, LANES, LANES), lambda b, mask, x, y: b.select(_as_bits(b, mask), x, y))
def where(mask: Mask, x: Lanes, y: Lanes) -> Lanes:
    return np.where(mask, x, y)


@native(LANES(LANES, LANES), lambda b, x, y: b.select(b.fcmp_ordered("<", x, y), x, y))
def minimum(x: Lanes, y: Lanes) -> Lanes:
    """The smaller; `y` if either is NaN."""
    return np.where(x < y, x, y)


@native(LANES(LANES, LANES), lambda b, x, y: b.select(b.fcmp_ordered(">", x, y), x, y))
def maximum(x: Lanes, y: Lanes) -> Lanes:
    """The larger; `y` if either is NaN."""
    return np.where(x > y, x, y)


@native(LANES(LANES), llvm("sqrt"))
def sqrt(x: Lanes) -> Lanes:
    return np.sqrt(x)


@native(LANES(LANES), llvm("floor"))
def floor(x: Lanes) -> Lanes:
    return np.floor(x)


_PACKED = ir.IntType(WIDTH)


@native(
    types.boolean(MASK),
    lambda b, mask: b.icmp_unsigned("!=", b.bitcast(_as_bits(b, mask), _PACKED), _PACKED(0)),
)
def any_of(mask: Mask) -> bool:
    return bool(np.any(mask))


@native(types.float32(LANES), llvm("vector.reduce.fmin", ir.FloatType()))
def lowest(x: Lanes) -> float:
    """The smallest lane, as a plain number."""
    return float(np.min(x))


def aligned(shape: tuple[int, ...], dtype: Any) -> Any:
    """Uninitialised memory that starts on a cache line, so that no vector straddles two."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.empty(size + 64, np.uint8)
    start = -raw.ctypes.data % 64
    return raw[start : start + size].view(dtype).reshape(shape)


def load(array: Any, row: int, column: int) -> Lanes:
    """`array[row, column : column + WIDTH]` of a C-contiguous float32 matrix, without a bounds check."""
    return array[row, column : column + WIDTH].copy()


def element(array: Any, row: int, column: int) -> Lanes:
    """`array[row, column]` in every lane, without numba's test for negative indices."""
    return array[row, column]


def store(array: Any, row: int, column: int, value: Lanes) -> None:
    array[row, column : column + WIDTH] = value


def is_plain(kind: Any, *ndim: int) -> bool:
    return (
        isinstance(kind, types.Array)
        and (kind.dtype, kind.layout) == (types.float32, "C")
        and kind.ndim in ndim
    )


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    kind = signature.args[0]
    array = context.make_array(kind)(context, builder, arguments[0])
    return builder.bitcast(
        cgutils.get_item_pointer(context, builder, kind, array, arguments[1:3]), FLOATS.as_pointer()
    )


for _reader in (load, element):
    typed(_reader, lambda array, *_: LANES(array, types.intp, types.intp) if is_plain(array, 2) else None)
typed(
    store, lambda array, *_: types.none(array, types.intp, types.intp, LANES) if is_plain(array, 2) else None
)


@lower_builtin(load, types.Array, types.intp, types.intp)
def _load(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.load(_address(context, builder, signature, arguments), align=4, typ=FLOATS)


@lower_builtin(element, types.Array, types.intp, types.intp)
def _element(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    pointer = builder.bitcast(_address(context, builder, signature, arguments), ir.FloatType().as_pointer())
    return spread(builder, builder.load(pointer, typ=ir.FloatType()))


@lower_builtin(store, types.Array, types.intp, types.intp, LANES)
def _store(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    builder.store(arguments[3], _address(context, builder, signature, arguments), align=4)
    return context.get_dummy_value()
