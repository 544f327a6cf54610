"""The sky that is observed or planned, as an IVOA Multi-Order Coverage map in FITS."""

import io
import math

import healpy
import numpy as np
from astropy.io import fits

from scheduler_core.arrays import Ints
from scheduler_core.footprint import footprint_of
from scheduler_core.sphere import axes_at, unit_vectors
from scheduler_core.telescope import Telescope

from ...database.views import PlannedVisit
from ..event import Observation
from ..overlap import on_the_map
from ..timetable import Timetable
from .text import one_line

CELLS_ACROSS_A_FIELD = 32


def render(timetable: Timetable) -> bytes:
    observed = on_the_map(timetable.observed, timetable.telescopes, timetable.sky_map)
    exposures: list[Observation | PlannedVisit] = [*observed, *timetable.planned]
    cells = [np.empty(0, dtype=np.int64)]
    for telescope in timetable.telescopes:
        pointings = {(e.ra_deg, e.dec_deg) for e in exposures if e.telescope == telescope.name}
        cells += [_cells_in_field(telescope, *pointing) for pointing in pointings]
    order = max(map(_order_for, timetable.telescopes))
    return _as_fits(_fewest_cells(np.concatenate(cells), order), order, timetable.title)


def _order_for(telescope: Telescope) -> int:
    base_cell_deg = math.degrees(healpy.nside2resol(1))
    return math.ceil(math.log2(base_cell_deg * CELLS_ACROSS_A_FIELD / telescope.field_width_deg))


def _cells_in_field(telescope: Telescope, ra_deg: float, dec_deg: float) -> Ints:
    """The UNIQ numbers of those whose centres are in it."""
    nside, footprint = 2 ** _order_for(telescope), footprint_of(telescope)
    centre = unit_vectors(ra_deg, dec_deg)
    near = healpy.query_disc(nside, centre, footprint.radius_rad, nest=True)
    on_field_axes = axes_at(centre[None])[0] @ healpy.pix2vec(nside, near, nest=True)
    return np.asarray(4 * nside**2 + near[footprint.holds(*on_field_axes)])


def _fewest_cells(uniq: Ints, finest_order: int) -> Ints:
    """The standard wants no cell inside another, and four siblings given as their parent."""
    uniq = np.unique(uniq)
    for generations in range(1, finest_order + 1):
        uniq = uniq[~np.isin(uniq >> 2 * generations, uniq)]
    for _ in range(finest_order):
        parents, children = np.unique(uniq[uniq >= 16] >> 2, return_counts=True)
        whole = parents[children == 4]
        uniq = np.concatenate([whole, uniq[~np.isin(uniq >> 2, whole)]])
    return np.sort(uniq)


def _as_fits(uniq: Ints, order: int, title: str) -> bytes:
    table = fits.BinTableHDU.from_columns([fits.Column("UNIQ", "1K", array=uniq)])
    table.header.update(
        MOCVERS="2.0",
        MOCDIM="SPACE",
        ORDERING="NUNIQ",
        COORDSYS="C",
        MOCORD_S=order,
        MOCTOOL="tilewatch",
        OBJECT=one_line(title).encode("ascii", errors="replace").decode(),
        # For readers of version 1.
        PIXTYPE="HEALPIX",
        MOCORDER=order,
    )
    file = io.BytesIO()
    table.writeto(file)
    return file.getvalue()
