"""The forms of HEALPix table (multi-order, flat and partial), each read into multi-order pixels."""

from collections.abc import Iterable, Iterator
from typing import Any

import astropy_healpix
import numpy as np
from numpy.typing import NDArray

from .errors import MapError
from .fits_table import FitsTable
from .merging import PixelTree, merge
from .pixels import MAX_ORDER, MAX_PIXELS, Floats, Ints, area_sr, check_uniq, cleaned, order_of

MAX_UNMERGED_PIXELS = 250_000
MAX_FLAT_ORDER = 12
MAX_RING_ORDER = 11
"""A RING map must be in memory whole to be reordered: 200 MB at this order."""

_DENSITY_COLUMNS = ("PROBDENSITY", "PROB_DENSITY")
_PROBABILITY_COLUMNS = ("PROB", "PROBABILITY")
_BLOCK_PIXELS = 4**8


def read_pixels(table: FitsTable) -> tuple[Ints, Floats]:
    """UNIQ numbers, and densities that are not yet normalised."""
    if "UNIQ" in table.columns:
        return _multi_order(table)
    if "PIXEL" in table.columns:
        return _partial(table)
    return _flat(table)


def _multi_order(table: FitsTable) -> tuple[Ints, Floats]:
    column = _value_column(table)
    uniq, values = _listed_pixels(table, "UNIQ", column)
    check_uniq(uniq)
    density = values / area_sr(order_of(uniq)) if column in _PROBABILITY_COLUMNS else values
    return merge(uniq, density) if len(uniq) > MAX_UNMERGED_PIXELS else (uniq, density)


def _partial(table: FitsTable) -> tuple[Ints, Floats]:
    order = _order(table.header.get("NSIDE"))
    index, values = _listed_pixels(table, "PIXEL", _value_column(table))
    if index.min() < 0 or index.max() >= 12 * 4**order:
        raise MapError(f"a PIXEL lies outside a map of NSIDE {1 << order}")
    uniq = 4 * 4**order + (_nested(index, order) if _is_ring(table) else index)
    check_uniq(uniq)
    return merge(uniq, values)


def _flat(table: FitsTable) -> tuple[Ints, Floats]:
    is_ring, column = _is_ring(table), _value_column(table)
    count = table.length(column)
    order = _order(table.header.get("NSIDE", round((count / 12) ** 0.5)))
    if count != 12 * 4**order:
        raise MapError(f"NSIDE {1 << order} needs {12 * 4**order:,} pixels; there are {count:,}")
    if order > MAX_FLAT_ORDER:
        raise MapError(f"NSIDE {1 << order} is over a flat map's limit of {1 << MAX_FLAT_ORDER}")
    lots: Iterable[NDArray[Any]] = (values for (values,) in table.lots(column))
    if is_ring:
        lots, order = [_ring_to_nested(lots, order)], min(order, MAX_RING_ORDER)
    tree, size = PixelTree(), min(_BLOCK_PIXELS, 4**order)
    for number, block in enumerate(_blocks(lots, size)):
        if (block := cleaned(block.astype(np.float64))).any():
            tree.add_block(order, number * size, block)
    return tree.merged()


def _ring_to_nested(lots: Iterable[NDArray[Any]], order: int) -> NDArray[Any]:
    coarser = max(0, order - MAX_RING_ORDER)
    nested = np.zeros(12 * 4 ** (order - coarser), "f8" if order < MAX_RING_ORDER else "f4")
    start = 0
    for lot in lots:
        values = cleaned(lot.astype(np.float64))
        filled = np.flatnonzero(values)
        index = _nested(start + filled, order) >> 2 * coarser
        np.add.at(nested, index, values[filled].astype(nested.dtype))
        start += len(lot)
    return nested


def _blocks(lots: Iterable[NDArray[Any]], size: int) -> Iterator[NDArray[Any]]:
    """The same values, cut into blocks of one size."""
    rest: NDArray[Any] = np.empty(0)
    for lot in lots:
        rest = np.concatenate([rest, lot]) if len(rest) else lot
        while len(rest) >= size:
            yield rest[:size]
            rest = rest[size:]


def _listed_pixels(table: FitsTable, number_column: str, value_column: str) -> tuple[Ints, Floats]:
    count = table.length(number_column)
    if not 0 < count <= MAX_PIXELS:
        raise MapError(f"the map lists {count:,} pixels; it may list 1 to {MAX_PIXELS:,}")
    if table.length(value_column) != count:
        raise MapError(f"columns {number_column} and {value_column} differ in length")
    numbers, values, start = np.empty(count, np.int64), np.empty(count), 0
    for some_numbers, some_values in table.lots(number_column, value_column):
        place = slice(start, start + len(some_numbers))
        numbers[place], values[place] = some_numbers, cleaned(some_values)
        if (numbers[place] != some_numbers).any():
            raise MapError(f"column {number_column} does not hold pixel numbers")
        start = place.stop
    return numbers, values


def _value_column(table: FitsTable) -> str:
    """The one with a known name, else the first: healpy calls it T or TEMPERATURE."""
    known = [name for name in _DENSITY_COLUMNS + _PROBABILITY_COLUMNS if name in table.columns]
    others = [name for name in table.columns if name not in ("UNIQ", "PIXEL")]
    if not others:
        raise MapError("the table has no column of probabilities")
    return (known or others)[0]


def _is_ring(table: FitsTable) -> bool:
    ordering = str(table.header.get("ORDERING", "")).strip().upper()
    if ordering not in ("RING", "NESTED", "NEST"):
        found = f"ORDERING is {ordering!r}" if ordering else "there is no ORDERING"
        raise MapError(f"the table is not a HEALPix map: it has no UNIQ column, and {found}")
    return ordering == "RING"


def _order(nside: object) -> int:
    for order in range(MAX_ORDER + 1):
        if nside in (1 << order, str(1 << order)):
            return order
    raise MapError(f"NSIDE must be a power of two, not {nside!r}")


def _nested(ring_index: Ints, order: int) -> Ints:
    return np.asarray(astropy_healpix.HEALPix(1 << order).ring_to_nested(ring_index), np.int64)
