"""How much probability tiles hold, as the sky under them is imaged."""

from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from .arrays import Bools, Floats
from .imaged import Images, PairRule
from .sphere import axes_at, chord
from .unseen import Unseen

QUICK, CAREFUL = 80_000, 160_000
"""Samples to share among the tiles."""
_FEW = 50
"""Fewer tiles than this gain nothing from a larger share."""


class Tiles:
    """Each is sampled at the same points of its own field."""

    def __init__(self, unseen: Unseen, centres: Floats, budget: int = QUICK) -> None:
        self.footprint, self.centres = unseen.footprint, centres
        self._samples, areas_sr = self.footprint.samples(budget / max(len(centres), _FEW))
        density, self.in_patch = unseen.sample(centres, self._samples)
        self._shares = density * areas_sr
        self._grains, probability = unseen.grains()
        self._grain, self._holder = Images(self.footprint, centres).holding(self._grains)
        self._grain_shares = probability[self._grain]
        self.in_patch[self._holder] = True
        self.probability: Floats = self._shares.sum(axis=1) + self._in_grains()

    def __len__(self) -> int:
        return len(self.centres)

    def only(self, kept: Bools) -> "Tiles":
        """A copy of some of them."""
        some, pairs = Tiles.__new__(Tiles), kept[self._holder]
        some.footprint, some._samples, some._grains = self.footprint, self._samples, self._grains
        some.centres, some.in_patch = self.centres[kept], self.in_patch[kept]
        some.probability, some._shares = self.probability[kept], self._shares[kept]
        some._grain, some._grain_shares = self._grain[pairs], self._grain_shares[pairs]
        some._holder = (np.cumsum(kept) - 1)[self._holder[pairs]]
        return some

    def after(self, centres: Floats) -> "Tiles":
        """A copy, as it would be once those other tiles were imaged."""
        left = self.only(np.ones(len(self), dtype=bool))
        left.strike(Images(self.footprint, centres), lambda tile, _: np.ones(len(tile), dtype=bool))
        return left

    def take(self, tile: int) -> None:
        """Image one tile: the sky under it is gone from every other."""
        reach = chord(2 * self.footprint.radius_rad)
        near = np.array(self._tree.query_ball_point(self.centres[tile], reach))
        turns = self._axes[tile] @ self._axes[near].swapaxes(1, 2)
        shares = self._shares[near] * ~self.footprint.holds_turned(turns, self._samples)
        self._shares[near], self.probability[near] = shares, shares.sum(axis=1)
        if len(self._grain):
            self._grain_shares[np.isin(self._grain, self._grain[self._holder == tile])] = 0
            self.probability[near] += self._in_grains()[near]
        self.probability[tile] = 0

    def strike(self, images: Images, counts: PairRule) -> None:
        """Take from each tile the sky under those images that count against it."""
        self._shares[images.hide(self.centres, self._samples, counts)] = 0
        pair, image = images.holding(self._grains[self._grain])
        self._grain_shares[pair[counts(self._holder[pair], image)]] = 0
        self.probability = self._shares.sum(axis=1) + self._in_grains()

    def centroid(self, tile: int) -> Floats:
        """The direction, not normalised, about which the tile's probability is balanced."""
        held = self._holder == tile
        smooth = self._shares[tile] @ self._samples @ self._axes[tile]
        return np.asarray(smooth + self._grain_shares[held] @ self._grains[self._grain[held]])

    def _in_grains(self) -> Floats:
        return np.bincount(self._holder, self._grain_shares, len(self)).astype(float)

    @cached_property
    def _axes(self) -> Floats:
        return axes_at(self.centres)

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self.centres)


def gains_in_turn(unseen: Unseen, centres: Floats, budget: int = QUICK) -> Floats:
    """What each tile adds to those before it."""
    tiles = Tiles(unseen, centres, budget)
    tiles.strike(Images(unseen.footprint, centres), np.greater)
    return tiles.probability
