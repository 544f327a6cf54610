"""What one shift could image: the tiles that every algorithm starts from."""

from functools import cached_property

import numpy as np

from .array import Lattice, best_pointing, lay
from .ndarrays import Floats
from .night import Stretch
from .region import Region, region_of
from .shift import Shift
from .sphere import unit_vectors
from .telescope import Telescope
from .tiles import Tiles
from .unseen import Unseen
from .visibility import Visibility

_NEGLIGIBLE_RATIO = 1e-4
_MOST_STEPS = 8


class Prospect:
    """`tiles` are those of the array, or of the survey's grid, that are ever visible."""

    def __init__(self, unseen: Unseen, shift: Shift) -> None:
        self.unseen, self.shift = unseen, shift
        self.negligible = negligible(unseen, shift.telescope)
        centres = self.layout()
        spans = shift.spans(centres)
        self.tiles, self.spans = Tiles.at(unseen, centres[spans.ever]), spans[spans.ever]
        if shift.telescope.epochs > 1:
            self.shift = self._in_rounds()
            self.spans = self.shift.spans(self.tiles.centres)

    @cached_property
    def first_tile(self) -> Floats:
        return best_pointing(self.unseen)

    @cached_property
    def region(self) -> Region:
        return region_of(self.unseen, self.shift, self.negligible)

    def lattice(self, region: Region, places: int) -> Lattice:
        """As fine as about that many places allow."""
        footprint = self.shift.footprint
        tiles = len(lay(footprint, self.first_tile, region).centres)
        steps = int(np.clip(np.sqrt(places / max(tiles, 1)), 1, _MOST_STEPS))
        return lay(footprint, self.first_tile, region, steps)

    def layout(self, *, anywhere: bool = False) -> Floats:
        """The survey's fields, or the array over the best sky that is up, or that is `anywhere`."""
        if self.shift.telescope.grid:
            return grid_centres(self.shift.telescope)
        region = self.region
        if anywhere:
            from_space = Visibility(self.shift.telescope, self.shift.night, keys=())
            region = region_of(self.unseen, self.shift.seen_through(from_space), self.negligible)
        return lay(self.shift.footprint, self.first_tile, region).centres

    def _in_rounds(self) -> Shift:
        """Rounds begin when there is something to see."""
        spans = self.spans[self.tiles.probability > self.negligible]
        if not len(spans.opens_s):
            return self.shift.in_rounds(self.shift.night, tiles=1)
        useful = Stretch(spans.opens_s.min(), spans.closes_s.max())
        return self.shift.in_rounds(useful, tiles=2 * len(spans.opens_s))


def negligible(unseen: Unseen, telescope: Telescope) -> float:
    """No algorithm visits a tile that holds less."""
    return max(min(telescope.min_probability_ratio, _NEGLIGIBLE_RATIO) * unseen.best_tile, 1e-12)


def grid_centres(telescope: Telescope) -> Floats:
    fields = telescope.grid or ()
    return unit_vectors([each.ra_deg for each in fields], [each.dec_deg for each in fields])
