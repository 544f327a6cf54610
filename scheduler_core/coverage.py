"""What exposures cover, of a map and of the sky."""

from collections.abc import Sequence

import numpy as np

from .footprint import footprint_of
from .imaged import Images, PairRule, centres_of, images_of
from .ndarrays import Floats, Ints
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
    centres, before = centres_of(exposures), images_of(telescopes, observed)
    cameras = [(footprint_of(each), _first_looks(exposures, each)) for each in telescopes]
    added = np.zeros(len(exposures))
    for footprint, ours in cameras:
        tiles = Tiles.at(Unseen.of(footprint, [(sky_map, before)]), centres[ours], CAREFUL)
        for their_footprint, theirs in cameras:
            tiles = tiles.after(Images(their_footprint, centres[theirs]), _earlier(ours, theirs))
        added[ours] = tiles.probability
    # Sampling can overshoot by a few parts in ten thousand, but nothing is more than certain.
    return list(map(float, np.minimum(added, (1 - added.cumsum() + added).clip(0))))


def outlines(telescope: Telescope, ra_deg: float, dec_deg: float) -> list[Floats]:
    """The field's polygons on the sky, each with a row of RA and Dec in degrees to a corner."""
    axes = axes_at(unit_vectors([ra_deg], [dec_deg]))[0]
    polygons = footprint_of(telescope).polygons
    return [np.column_stack(ra_dec_deg(from_tangent(each) @ axes)) for each in polygons]


def _first_looks(exposures: Sequence[Exposure], telescope: Telescope) -> Ints:
    """Where the telescope's exposures stand in the list. A repeat would only waste samples."""
    firsts: dict[tuple[float, float], int] = {}
    for nth, exposure in enumerate(exposures):
        if exposure.telescope == telescope.name:
            firsts.setdefault((exposure.ra_deg, exposure.dec_deg), nth)
    return np.array(list(firsts.values()), dtype=int)


def _earlier(tile_turns: Ints, image_turns: Ints) -> PairRule:
    return lambda tile, image: image_turns[image] < tile_turns[tile]
