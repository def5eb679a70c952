"""SIMD values for numba, so that equations which read like a paper's compile to vector code.

The same equations run uncompiled on float64 NumPy arrays. Three rules keep the two alike:

- Branch with `where`. `if any_of(mask)` may only skip work that would change no lane, so that a run
  never depends on its neighbours.
- Both sides of a `where` are computed: guard a divisor or a logarithm whose NaN could reach a sum.
- After `a = b`, write `a = a + c` and not `a += c`, which NumPy would also add to `b`.
"""

from rasterda.lanes.compiler import equation, kernel
from rasterda.lanes.maths import clip, decay, exp, log, power, square
from rasterda.lanes.records import Record, Stack, one, record, stack
from rasterda.lanes.tables import lookup, pack_tables, table_set, tables_in
from rasterda.lanes.value import (
    WIDTH,
    Lanes,
    Mask,
    aligned,
    any_of,
    element,
    floor,
    lanes,
    load,
    lowest,
    maximum,
    minimum,
    sqrt,
    store,
    where,
)

__all__ = [
    "WIDTH", "Lanes", "Mask", "Record", "Stack", "aligned", "any_of", "clip", "decay", "element",
    "equation", "exp", "floor", "kernel", "lanes", "load", "log", "lookup", "lowest", "maximum", "minimum",
    "one", "pack_tables", "power", "record", "sqrt", "square", "stack", "store", "table_set", "tables_in", "where",
]  # fmt: skip
