"""What exposures cover, of a map and of the sky."""

from collections.abc import Sequence

import numpy as np

from .arrays import Bools, Floats, Ints
from .footprint import footprint_of
from .imaged import Images, centres_of, images_of
from .plan import Exposure
from .skymap import SkyMap
from .sphere import axes_at, from_tangent, ra_dec_deg, unit_vectors
from .telescope import Telescope
from .tiles import CAREFUL, Tiles
from .unseen import Unseen


def gains(
    sky_map: SkyMap,
    telescopes: Telescope | Sequence[Telescope],
    exposures: Sequence[Exposure],
    *,
    observed: Sequence[Exposure] = (),
) -> list[float]:
    """The probability that each exposure adds to `observed` and to those before it in the list.

    An exposure that names none of the telescopes adds nothing.
    """
    telescopes = [telescopes] if isinstance(telescopes, Telescope) else telescopes
    names = np.array([each.telescope for each in exposures], dtype=str)
    centres, before = centres_of(exposures), images_of(telescopes, observed)
    # A repeat adds nothing, and to sample it would only take samples from the others.
    firsts = {
        (e.telescope, e.ra_deg, e.dec_deg): n for n, e in reversed(list(enumerate(exposures)))
    }
    is_first = np.isin(np.arange(len(exposures)), list(firsts.values()))
    shares = [(footprint_of(t), np.flatnonzero((names == t.name) & is_first)) for t in telescopes]
    added = np.zeros(len(exposures))
    for footprint, mine in shares:
        tiles = Tiles(Unseen.of(footprint, [(sky_map, before)]), centres[mine], CAREFUL)
        for their_footprint, theirs in shares:

            def came_before(
                tile: Ints, image: Ints, mine: Ints = mine, theirs: Ints = theirs
            ) -> Bools:
                return theirs[image] < mine[tile]

            tiles.strike(Images(their_footprint, centres[theirs]), came_before)
        added[mine] = tiles.probability
    # Sampling can overshoot by a few parts in ten thousand, but nothing is more than certain.
    return list(map(float, np.minimum(added, (1 - added.cumsum() + added).clip(0))))


def outlines(telescope: Telescope, ra_deg: float, dec_deg: float) -> list[Floats]:
    """The field's polygons on the sky, each with a row of RA and Dec in degrees to a corner."""
    axes = axes_at(unit_vectors([ra_deg], [dec_deg]))[0]
    polygons = footprint_of(telescope).polygons
    return [np.column_stack(ra_dec_deg(from_tangent(each) @ axes)) for each in polygons]
