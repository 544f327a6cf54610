"""Visits: one to each epoch of a new tile, and those still owed to a tile that was begun."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from .arrays import Floats
from .ephemeris import Ephemeris
from .imaged import centres_of
from .night import Stretch, utc
from .plan import Exposure, Visit
from .prospect import grid_centres
from .shift import Pointings, Shift
from .sphere import chord, ra_dec_deg
from .telescope import Telescope

_SAME_TILE = 0.05
"""Pointings closer than this share of the field are the same tile."""


def visits_to(pointings: Pointings, shift: Shift) -> list[Visit]:
    """Every epoch of each tile. What a visit adds is filled in once the plan is whole."""
    return [
        visit
        for epoch in range(shift.telescope.epochs)
        for visit in _visits(
            shift, pointings.starts_s + epoch * shift.period_s, pointings.centres, epoch
        )
    ]


def finishing_visits(
    telescope: Telescope, night: Stretch, taken: Sequence[Exposure], fixed: Sequence[Exposure]
) -> list[Visit]:
    """What is owed to tiles with too few exposures in `taken`, as soon as it can be given."""
    begun = _begun(telescope, taken)
    visits: list[Visit] = []
    for epoch in range(1, telescope.epochs):
        due = sorted((tile for tile in begun if len(tile) == epoch), key=lambda t: t[-1].start_utc)
        for tile in due:
            shift = Shift(telescope, night, [*fixed, *visits], telescope.filter_of(epoch))
            centre = centres_of(tile[:1])
            due_s = np.array([tile[-1].start_utc.timestamp() + telescope.epoch_gap_s])
            start_s = shift.spans(centre).soonest(due_s)
            if np.isfinite(start_s[0]):
                visits += _visits(shift, start_s, centre, epoch)
                tile.append(visits[-1])
    return visits


def _begun(telescope: Telescope, taken: Sequence[Exposure]) -> list[list[Exposure]]:
    """The exposures of each unfinished tile, in time order."""
    mine = sorted((e for e in taken if e.telescope == telescope.name), key=lambda e: e.start_utc)
    if telescope.epochs == 1 or not mine:
        return []
    centres = centres_of(mine)
    reach = chord(_SAME_TILE * math.radians(telescope.field_width_deg))
    tiles: dict[int, list[Exposure]] = {}
    for exposure, same in zip(mine, KDTree(centres).query_ball_point(centres, reach), strict=True):
        tiles.setdefault(int(np.min(same)), []).append(exposure)
    return [tile for tile in tiles.values() if len(tile) < telescope.epochs]


def _visits(shift: Shift, starts_s: Floats, centres: Floats, epoch: int) -> list[Visit]:
    telescope = shift.telescope
    airmasses = _airmass(shift.visibility.sky, centres, starts_s + telescope.exposure_s / 2)
    # Rounding up, and the same way for all, keeps every gap that was allowed for.
    starts = [utc(math.ceil(start_s * 1000 - 0.1) / 1000) for start_s in starts_s.tolist()]
    return [
        Visit(
            telescope.name, start, ra_deg, dec_deg, 0, airmass, field_id, telescope.filter_of(epoch)
        )
        for start, (field_id, ra_deg, dec_deg), airmass in zip(
            starts, _places(telescope, centres), airmasses.tolist(), strict=True
        )
    ]


def _places(telescope: Telescope, centres: Floats) -> list[tuple[str | None, float, float]]:
    """The id, RA and Dec of each. A survey's fields keep the coordinates in its own file."""
    if not telescope.grid:
        ra_deg, dec_deg = (each.tolist() for each in ra_dec_deg(centres))
        return [(None, ra, dec) for ra, dec in zip(ra_deg, dec_deg, strict=True)]
    nearest = np.atleast_1d(KDTree(grid_centres(telescope)).query(centres)[1])
    return [(i, ra % 360 % 360, dec) for i, ra, dec in (telescope.grid[n] for n in nearest)]


def _airmass(sky: Ephemeris, centres: Floats, times_s: Floats) -> Floats:
    """The secant of the zenith angle; infinite below the horizon, where only SpGr looks."""
    height = (sky.zenith(times_s) * centres).sum(axis=-1)
    return np.asarray(np.divide(1, height, out=np.full_like(height, np.inf), where=height > 0))
