"""Named rows of an array, so that a kernel writes `s.lai` for what is one vector load or store.

    class State(Record):
        lai: Lanes

    s = one(State, states, block)          # states is (block, field, lane)
    soil = stack(Layer, layers, block)     # layers is (block, layer, field, lane); soil[0].water

A stack on an array without the lane axis is the same for all lanes, and read-only. An index that is itself a lane
value reads another layer for each lane, and is read-only too.
"""

import hashlib
import inspect
import operator
from collections.abc import Iterable
from typing import Any, Generic, TypeVar, cast

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import lower_getattr_generic, lower_setattr_generic
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import lower_builtin, models, register_model, typeof_impl

from rasterda.lanes.value import FLOATS, INTEGERS, LANES, WIDTH, Lanes, is_plain, opaque, spread, typed

FLOAT, INDEX = ir.FloatType(), ir.IntType(64)


class Layout(type):
    """A class whose annotations, after those of its bases, name the rows of an array."""

    rows: dict[str, int]

    def __init__(cls, *arguments: Any) -> None:
        super().__init__(*arguments)
        names = (name for base in reversed(cls.__mro__) for name in inspect.get_annotations(base))
        cls.rows = {name: row for row, name in enumerate(dict.fromkeys(names))}


class Record(metaclass=Layout):
    """The uncompiled view of a (field, lane) array."""

    def __init__(self, array: Any) -> None:
        self.__dict__["_array"] = array

    def __getattr__(self, name: str) -> Lanes:
        if name not in type(self).rows:
            raise AttributeError(name)
        return self._array[type(self).rows[name]].copy()

    def __setattr__(self, name: str, value: Lanes) -> None:
        self._array[type(self).rows[name]] = value


Fields = TypeVar("Fields", bound=Record)


class Stack(Generic[Fields]):
    """Records by day, layer or age class. Compiled indices run from 0 and are not checked."""

    def __init__(self, layout: type[Fields], array: Any) -> None:
        self._layout, self._array = layout, array

    def __len__(self) -> int:
        return len(self._array)

    def __getitem__(self, index: int | Lanes) -> Fields:
        if np.any(index < 0):
            raise IndexError("a compiled stack has no negative indices")
        if isinstance(index, np.ndarray):
            return self._layout(self._array[index.astype(int), :, np.arange(len(index))].T)
        return self._layout(self._array[index])


def record(name: str, fields: Iterable[str], base: type = Record) -> Any:
    """A record class from names that are declared elsewhere."""
    return Layout(name, (base,), {"__annotations__": dict.fromkeys(fields, Lanes)})


def one(layout: type[Fields], array: Any, block: int) -> Fields:
    return layout(array[block])


def stack(layout: type[Fields], array: Any, block: int) -> Stack[Fields]:
    return Stack(layout, cast(Any, array[block] if array.ndim == 4 else array[block, ..., np.newaxis]))


class Named(types.Type):
    """A numba type that knows its field names, and whether all lanes share each value."""

    def __init__(self, fields: tuple[str, ...], shared: bool = False) -> None:
        self.fields, self.shared = fields, shared
        digest = hashlib.sha256(repr((fields, shared)).encode()).hexdigest()[:12]
        super().__init__(f"{type(self).__name__}_{digest}")

    @property
    def row_size(self) -> int:
        return 1 if self.shared else WIDTH


class LayoutType(Named, types.Dummy):
    pass


class RecordType(Named):
    pass


class StackType(Named):
    pass


class ScatteredType(Named):
    """A record whose lanes lie in different items of a stack."""


POINTER_AND_LENGTH = ir.LiteralStructType([FLOAT.as_pointer(), INDEX])
POINTER_AND_OFFSETS = ir.LiteralStructType([FLOAT.as_pointer(), INTEGERS])
register_model(ScatteredType)(lambda manager, kind: models.PrimitiveModel(manager, kind, POINTER_AND_OFFSETS))
register_model(LayoutType)(models.OpaqueModel)
register_model(RecordType)(lambda manager, kind: models.PrimitiveModel(manager, kind, FLOAT.as_pointer()))
register_model(StackType)(lambda manager, kind: models.PrimitiveModel(manager, kind, POINTER_AND_LENGTH))
typeof_impl.register(Layout)(lambda layout, _: LayoutType(tuple(layout.rows)))


def pair(builder: Any, pointer: Any, length: Any) -> Any:
    return builder.insert_value(builder.insert_value(POINTER_AND_LENGTH(ir.Undefined), pointer, 0), length, 1)


def _type_one(layout: Any, array: Any, block: Any) -> Any:
    return RecordType(layout.fields)(layout, array, types.intp) if is_plain(array, 3) else None


def _type_stack(layout: Any, array: Any, block: Any) -> Any:
    if not is_plain(array, 3, 4):
        return None
    return StackType(layout.fields, shared=array.ndim == 3)(layout, array, types.intp)


def _type_item(items: Any, index: Any) -> Any:
    if not isinstance(items, StackType):
        return None
    if index == LANES:
        return None if items.shared else ScatteredType(items.fields)(items, LANES)
    return RecordType(items.fields, items.shared)(items, types.intp)


typed(one, _type_one)
typed(stack, _type_stack)
typed(operator.getitem, _type_item)
typed(len, lambda items: types.intp(items) if isinstance(items, StackType) else None)


@lower_builtin(one, LayoutType, types.Array, types.intp)
@lower_builtin(stack, LayoutType, types.Array, types.intp)
def _open_block(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    kind = signature.args[1]
    array = context.make_array(kind)(context, builder, arguments[1])
    start = cgutils.get_item_pointer(
        context, builder, kind, array, [arguments[2]] + [INDEX(0)] * (kind.ndim - 1)
    )
    if isinstance(signature.return_type, RecordType):
        return start
    return pair(builder, start, builder.extract_value(array.shape, 1))


@lower_builtin(operator.getitem, StackType, types.intp)
def _item(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    kind = signature.args[0]
    offset = builder.mul(arguments[1], INDEX(len(kind.fields) * kind.row_size))
    return builder.gep(builder.extract_value(arguments[0], 0), [offset])


@lower_builtin(operator.getitem, StackType, type(LANES))
def _item_by_lane(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    stride = INTEGERS([len(signature.args[0].fields) * WIDTH] * WIDTH)
    offsets = builder.add(
        builder.mul(builder.fptosi(arguments[1], INTEGERS), stride), INTEGERS([*range(WIDTH)])
    )
    start = builder.insert_value(POINTER_AND_OFFSETS(ir.Undefined), builder.extract_value(arguments[0], 0), 0)
    return builder.insert_value(start, offsets, 1)


@lower_builtin(len, StackType)
def _length(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.extract_value(arguments[0], 1)


@infer_getattr
class _Fields(AttributeTemplate):
    key: Any = RecordType

    def generic_resolve(self, kind: Named, name: str) -> Any:  # type: ignore[override]
        return LANES if name in kind.fields else None


@infer_getattr
class _ScatteredFields(_Fields):
    key = ScatteredType


def _field(builder: Any, kind: RecordType, start: Any, name: str) -> Any:
    pointer = builder.gep(start, [INDEX(kind.fields.index(name) * kind.row_size)])
    return pointer if kind.shared else builder.bitcast(pointer, FLOATS.as_pointer())


@lower_getattr_generic(RecordType)
def _get(context: Any, builder: Any, kind: RecordType, start: Any, name: str) -> Any:
    value = builder.load(_field(builder, kind, start, name), align=4, typ=FLOAT if kind.shared else FLOATS)
    return spread(builder, value) if kind.shared else value


@lower_getattr_generic(ScatteredType)
def _get_by_lane(context: Any, builder: Any, kind: ScatteredType, item: Any, name: str) -> Any:
    row = builder.gep(builder.extract_value(item, 0), [INDEX(kind.fields.index(name) * WIDTH)])
    offsets, value = builder.extract_value(item, 1), FLOATS(ir.Undefined)
    for lane in map(ir.IntType(32), range(WIDTH)):
        offset = builder.zext(builder.extract_element(offsets, lane), INDEX)
        value = builder.insert_element(value, builder.load(builder.gep(row, [offset]), typ=FLOAT), lane)
    return value


@lower_setattr_generic(RecordType)
def _set(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    if signature.args[0].shared:
        raise TypeError(f"'{name}' is shared by all lanes, and cannot be set")
    value = opaque(builder, arguments[1])  # or `s.x = where(m, y, s.x)` becomes AVX2's slow masked store
    builder.store(value, _field(builder, signature.args[0], arguments[0], name), align=4)
