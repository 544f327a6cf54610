"""The probability that is still to be had: a sum of maps, each less what was imaged for it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from .footprint import Footprint
from .imaged import Images
from .layer import Layer, layer_of
from .ndarrays import Bools, Floats
from .skymap import SkyMap
from .sphere import axes_at


class Part(NamedTuple):
    layer: Layer
    imaged: Sequence[Images]

    def unseen_at(self, points: Floats) -> Bools:
        unseen = np.ones(len(points), dtype=bool)
        for images in self.imaged:
            unseen[images.holding(points)[0]] = False
        return unseen


@dataclass(frozen=True)
class Unseen:
    """As one camera would find it."""

    footprint: Footprint
    parts: Sequence[Part]

    @classmethod
    def of(cls, footprint: Footprint, maps: Iterable[tuple[SkyMap, Sequence[Images]]]) -> Self:
        return cls(footprint, [Part(layer_of(m, footprint.area_sr), done) for m, done in maps])

    @property
    def best_tile(self) -> float:
        """The yardstick for "next to nothing". It is the same at every replan."""
        return min(part.layer.best_tile for part in self.parts)

    @property
    def afresh(self) -> Self:
        """The same maps, as if nothing were imaged."""
        return replace(self, parts=[Part(part.layer, []) for part in self.parts])

    def sample(self, centres: Floats, samples: Floats) -> tuple[Floats, Bools]:
        """Tiles × samples of the density below the cap, and whether each tile touches a patch."""
        points = samples @ axes_at(centres)
        total, in_patch = np.zeros(points.shape[:2]), np.zeros(len(centres), dtype=bool)
        for layer, imaged in self.parts:
            density = layer.sky_map.density_at(points)
            for images in imaged:
                density[images.hide(centres, samples)] = 0
            in_patch |= density.max(axis=1) >= layer.patch_density
            total += np.minimum(density, layer.cap)
        return total, in_patch

    def grains(self) -> tuple[Floats, Floats]:
        """Their directions and probabilities."""
        left = [part.layer.grains[part.unseen_at(part.layer.grains)] for part in self.parts]
        probability = [part.layer.grain_probability for part in self.parts]
        return np.concatenate(left), np.repeat(probability, [len(each) for each in left])

    def typical_points(self, count: int) -> Floats:
        """Of `count` points that share each map's probability equally, those not yet imaged."""
        points = [part.layer.typical_points(count) for part in self.parts]
        return np.concatenate(
            [p[part.unseen_at(p)] for p, part in zip(points, self.parts, strict=True)]
        )
