"""Everywhere that a tile might usefully go: a fine lattice, or a survey's fields."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from ..imaged import Images
from ..ndarrays import Floats, Ints
from ..prospect import Prospect
from ..region import Region
from ..sphere import close_pairs
from ..tiles import CAREFUL, Tiles, gains_in_turn
from ..visibility import Visibility
from .menu import Menu
from .rows import best_rows

_PLACES = 12_000
_NEAR = 0.5
"""The lattice is laid around the array's tiles that are worth this share of their price."""
_DISCOUNT = 0.8
"""A place is offered even if a little under its price, which falls as the menu changes."""
_NEW_SHARE = 0.05
_FEW_SAMPLES = 5_000


class Places:
    def __init__(self, prospect: Prospect, array: Menu) -> None:
        self._unseen, self._shift = prospect.unseen, prospect.shift
        if self._shift.telescope.grid:
            self._tiles, self._spans = prospect.tiles, prospect.spans
            return
        near = array.centres[array.worth >= _NEAR * array.price_of(array.spans)]
        reach_rad = 1.5 * min(self._shift.footprint.pitch_rad)
        region = Region(near, reach_rad) if len(near) else prospect.region
        self._lattice = prospect.lattice(region, _PLACES)
        self._tiles = Tiles.at(self._unseen, self._lattice.centres, CAREFUL)
        roughly = Visibility(self._shift.telescope, self._shift.night, rough=True)
        self._spans = self._shift.seen_through(roughly).spans(self._lattice.centres)

    def in_rows(self, menu: Menu, beside: Floats) -> Floats:
        """The rows of tiles that gain most at the menu's prices, given the tiles `beside` them."""
        probability = self._tiles.after(Images(self._shift.footprint, beside)).probability
        profit = probability - np.maximum(menu.price_of(self._spans), self._cracks)
        lobes = np.zeros(len(profit), dtype=int)
        lobes[profit > 0] = self._lobes(self._tiles.centres[profit > 0], menu.pointings.centres)
        rows = best_rows(self._lattice, profit, lobes)
        return self._tiles.centres[rows[np.argsort(-probability[rows], kind="stable")]]

    def filling_in(self, centres: Floats, menu: Menu) -> Menu:
        """A new menu: those tiles, then one by one the place that would gain most beside them."""
        least = self._cracks.clip(min=menu.least_worth)
        price = np.maximum(_DISCOUNT * menu.price_of(self._spans), least)
        dear_enough = self._tiles.probability > price
        left = self._tiles.only(dear_enough).after(Images(self._shift.footprint, centres))
        price = price[dear_enough]
        added: list[int] = []
        while len(added) < len(menu.windows_s) and (left.probability > price).any():
            added.append(int((left.probability - price).argmax()))
            left.take(added[-1])
        centres = np.concatenate([centres, left.centres[added]])
        worth = gains_in_turn(self._unseen, centres)
        worth[worth < self._crack_worth(centres)] = 0
        return replace(menu, centres=centres, worth=worth, spans=self._shift.spans(centres))

    @cached_property
    def _cracks(self) -> Floats:
        return self._crack_worth(self._tiles.centres)

    def _crack_worth(self, centres: Floats) -> Floats:
        """A tile that adds less only fills a crack between others."""
        return _NEW_SHARE * Tiles.at(self._unseen.afresh, centres, _FEW_SAMPLES).probability

    def _lobes(self, places: Floats, chosen: Floats) -> Ints:
        """A label for each place: which group of touching tiles is nearest to it."""
        if not len(chosen):
            return np.zeros(len(places), dtype=int)
        one, other = close_pairs(chosen, chosen, 3 * self._shift.footprint.radius_rad)
        touching = coo_array((np.ones(len(one)), (one, other)))
        labels = connected_components(touching, directed=False)[1]
        return np.asarray(labels[KDTree(chosen).query(places)[1]])
