"""The steps of `refined`, in order."""

from dataclasses import replace

import numpy as np

from ..array import best_pointing
from ..ndarrays import Floats
from ..prospect import Prospect
from ..shift import Pointings
from ..tiles import Tiles
from .menu import Menu
from .places import Places
from .route import Route
from .routing import best_route, improved
from .settling import settled

_FITS_IN_A_FIELD = 0.9
_SLEW_ALLOWANCE = 1.01
_FEW_TILES = 200
"""Up to here a second try is cheap, and each tile's place matters enough to be worth one."""


def refine(prospect: Prospect) -> Pointings:
    if not prospect.shift.rounds:
        return Pointings(np.empty(0), np.empty((0, 3)))
    array = _array_menu(prospect)
    places = Places(prospect, array)
    if prospect.shift.telescope.grid:
        route = best_route(_choose_fields(array, places))
    else:
        centred = _centred_sources(prospect)
        route = best_route(_place_tiles(prospect, array, places, centred))
        route = _polished(route, prospect, places, centred)
    return Pointings(route.starts_s, route.centres)


def _array_menu(prospect: Prospect) -> Menu:
    """The paper's array, with the odd minutes of the night left wherever they cost least."""
    shift, tiles = prospect.shift, prospect.tiles
    least = shift.telescope.min_probability_ratio * prospect.unseen.best_tile
    length_s = float(shift.pace_s(np.degrees(min(shift.footprint.pitch_rad))))
    length_s *= _SLEW_ALLOWANCE if np.isfinite(shift.telescope.slew_deg_per_s) else 1
    offer = max(least, prospect.negligible), tiles.centres, tiles.probability, prospect.spans
    menus = [Menu(shift, shift.windows_s(length_s, early), *offer) for early in (0.5, 1, 0)]
    return max(menus, key=lambda menu: menu.total)


def _choose_fields(array: Menu, places: Places) -> Menu:
    """A survey's fields overlap, so the first prices are too high. Each round corrects them."""
    menus = [array]
    for _ in range(3):
        menus.append(places.filling_in(np.empty((0, 3)), menus[-1]))
        menus.append(places.filling_in(_best_first(menus[-1]).centres, menus[-1]))
    return max(menus[1:], key=lambda menu: menu.total)


def _place_tiles(prospect: Prospect, array: Menu, places: Places, centred: Floats) -> Menu:
    """Lay rows at the latest prices, and let their tiles settle."""
    menus = [array]
    for _ in range(2 if len(array.chosen) <= _FEW_TILES else 1):
        rows = np.concatenate([centred, places.in_rows(menus[-1], beside=centred)])
        menus.append(places.filling_in(rows, menus[-1]))
        centres = settled(prospect.unseen, menus[-1], _best_first(menus[-1]), held=centred)
        menus.append(places.filling_in(centres, menus[-1]))
    return max(menus[1:], key=lambda menu: menu.total)


def _polished(route: Route, prospect: Prospect, places: Places, centred: Floats) -> Route:
    """Let the tiles settle again, now at their true times, and offer new ones beside them."""
    order = np.argsort(-route.worth, kind="stable")
    # The first visits gain from being early, where sky sets, and the last from being late.
    times_s = np.where(np.arange(len(route)) < len(route) / 2, route.starts_s, route.latest_s)
    pointings = Pointings(times_s[order], route.centres[order])
    centres = settled(prospect.unseen, route.menu, pointings, held=centred)
    menu = places.filling_in(centres, route.menu)
    polished = improved(Route.through(menu, np.argsort(order), times_s))
    return max(route, polished, key=lambda each: each.worth.sum())


def _centred_sources(prospect: Prospect) -> Floats:
    """A tile for each source that fits in one field."""
    centres: list[Floats] = [np.empty((0, 3))]
    for part in prospect.unseen.parts:
        if part.layer.best_tile >= _FITS_IN_A_FIELD:
            alone = replace(prospect.unseen, parts=[part])
            centre = best_pointing(alone)[None]
            holds_it = Tiles.at(alone, centre).probability >= _FITS_IN_A_FIELD
            centres.append(centre[holds_it & prospect.shift.spans(centre).ever])
    return np.concatenate(centres)


def _best_first(menu: Menu) -> Pointings:
    order = np.argsort(-menu.worth[menu.chosen], kind="stable")
    return Pointings(*(each[order] for each in menu.pointings))
