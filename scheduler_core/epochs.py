"""Visits: one to each epoch of a new tile, and those still owed to a tile that was begun."""

import math
from collections.abc import Sequence
from itertools import compress

import numpy as np
from scipy.spatial import KDTree

from .arrays import Floats
from .ephemeris import Ephemeris
from .footprint import footprint_of
from .imaged import centres_of
from .night import Stretch, utc
from .plan import Exposure, Visit
from .prospect import grid_centres, negligible
from .shift import Pointings, Shift
from .sphere import chord, ra_dec_deg
from .target import Target
from .telescope import Telescope
from .tiles import Tiles
from .unseen import Unseen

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
    target: Target,
    telescope: Telescope,
    night: Stretch,
    planned: Sequence[Exposure],
    fixed: Sequence[Exposure],
) -> list[Visit]:
    """What is owed to the target's unfinished tiles, as soon as it can be given."""
    begun = _begun(target, telescope, planned, night.begin_s)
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


def _begun(
    target: Target, telescope: Telescope, planned: Sequence[Exposure], now_s: float
) -> list[list[Exposure]]:
    """The exposures, in time order, of each unfinished tile that is of any use to the target."""
    taken = [each for each in (*target.observed, *planned) if each.telescope == telescope.name]
    if telescope.epochs == 1 or not taken:
        return []
    tiles = _by_tile(taken, telescope)
    if target.revisit_after_s:  # each return to a tile starts its epochs afresh
        tiles = [tile[len(tile) - len(tile) % telescope.epochs :] for tile in tiles]
    tiles = [t for t in tiles if 0 < len(t) < telescope.epochs and target.expiry_s(t[-1]) > now_s]
    whole_map = Unseen.of(footprint_of(telescope), [(target.sky_map, [])])
    held = Tiles.at(whole_map, centres_of([tile[0] for tile in tiles])).probability
    return list(compress(tiles, held > negligible(whole_map, telescope) / 10))


def _by_tile(exposures: Sequence[Exposure], telescope: Telescope) -> list[list[Exposure]]:
    exposures = sorted(exposures, key=lambda each: each.start_utc)
    centres = centres_of(exposures)
    reach = chord(_SAME_TILE * math.radians(telescope.field_width_deg))
    tiles: dict[int, list[Exposure]] = {}
    for each, same in zip(exposures, KDTree(centres).query_ball_point(centres, reach), strict=True):
        tiles.setdefault(int(np.min(same)), []).append(each)
    return list(tiles.values())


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
