"""Piecewise linear tables that all runs share: `lookup(t.SLATB, stage)`. They are flat outside their range."""

from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np
from numba import types
from numba.core.imputils import lower_getattr_generic
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import lower_builtin, models, register_model

from rasterda.lanes.compiler import equation
from rasterda.lanes.records import (
    FLOAT,
    INDEX,
    POINTER_AND_LENGTH,
    LayoutType,
    Named,
    Record,
    Stack,
    StackType,
    pair,
    record,
)
from rasterda.lanes.value import Lanes, is_plain, typed, where


class Knot(Record):
    x: Lanes
    y: Lanes
    slope: Lanes  # up to the next knot
    count: Lanes  # of the table's knots


Table: TypeAlias = Stack[Knot]


class TableSet(Record):
    """A record whose fields are tables."""

    def __getattr__(self, name: str) -> Table:
        knots = super().__getattr__(name)
        return Stack(Knot, knots[: int(knots[0, -1])])


def table_set(name: str, tables: Iterable[str]) -> Any:
    return record(name, tables, TableSet)


def pack_tables(layout: Any, tables: Mapping[str, Any], dtype: Any) -> Any:
    """The array for `tables_in`, from (knot, 2) arrays of rising x and y."""
    packed = np.zeros(
        (len(layout.rows), max(len(tables[name]) for name in layout.rows), len(Knot.rows)), dtype
    )
    for name, row in layout.rows.items():
        x, y = np.asarray(tables[name], float).T
        slope = np.append(np.diff(y) / np.diff(x), 0.0)
        bends = np.flatnonzero(slope != np.append(0.0, slope[:-1])) if slope.any() else [0]
        packed[row, : len(bends)] = np.column_stack([x, y, slope, np.full(len(x), len(bends))])[bends]
    return packed


def tables_in(layout: Any, packed: Any) -> Any:
    return layout(packed)


@equation
def lookup(table: Table, x: Lanes) -> Lanes:
    y = table[0].y
    for k in range(len(table)):
        knot = table[k]
        y = where(x >= knot.x, knot.y + knot.slope * (x - knot.x), y)
    return y


class TableSetType(Named):
    pass


register_model(TableSetType)(lambda manager, kind: models.PrimitiveModel(manager, kind, POINTER_AND_LENGTH))
typed(
    tables_in,
    lambda layout, packed: TableSetType(layout.fields)(layout, packed) if is_plain(packed, 3) else None,
)


@lower_builtin(tables_in, LayoutType, types.Array)
def _open_tables(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = context.make_array(signature.args[1])(context, builder, arguments[1])
    return pair(builder, array.data, builder.extract_value(array.shape, 1))


@infer_getattr
class _Tables(AttributeTemplate):
    key = TableSetType

    def generic_resolve(self, kind: TableSetType, name: str) -> Any:  # type: ignore[override]
        return StackType(tuple(Knot.rows), shared=True) if name in kind.fields else None


@lower_getattr_generic(TableSetType)
def _get_table(context: Any, builder: Any, kind: TableSetType, tables: Any, name: str) -> Any:
    offset = builder.mul(builder.extract_value(tables, 1), INDEX(kind.fields.index(name) * len(Knot.rows)))
    start = builder.gep(builder.extract_value(tables, 0), [offset])
    count = builder.load(builder.gep(start, [INDEX(Knot.rows["count"])]), typ=FLOAT)
    return pair(builder, start, builder.fptosi(count, INDEX))
