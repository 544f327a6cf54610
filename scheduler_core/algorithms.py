"""Every algorithm, by the name that a site file gives it."""

from collections.abc import Callable
from functools import partial

from .prospect import Prospect
from .published import in_space, on_the_array, placed_freely
from .refined.refine import refine
from .rules import greedy, optimized, setting
from .shift import Pointings
from .telescope import Algorithm

ALGORITHMS: dict[Algorithm, Callable[[Prospect], Pointings]] = {
    "refined": refine,
    "grar": partial(on_the_array, greedy),
    "sear": partial(on_the_array, setting),
    "opar": partial(on_the_array, optimized),
    "grin": partial(placed_freely, greedy),
    "sein": partial(placed_freely, setting),
    "opin": partial(placed_freely, optimized),
    "spgr": in_space,
}
