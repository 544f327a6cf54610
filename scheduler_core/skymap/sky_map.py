"""The sky map that the planner works on."""

import io
import math
import os
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import IO, Self

import numpy as np
from numpy.typing import ArrayLike

from . import ellipse, frames, headers, pixels
from .errors import MapError
from .fits_table import FitsTable, table_bytes
from .forms import read_pixels
from .pixels import Floats, Ints

_DEG2_PER_SR = math.degrees(1) ** 2


@dataclass(frozen=True, init=False, eq=False, repr=False)
class SkyMap:
    """Probability over the whole sky in ICRS, as HEALPix pixels of mixed orders. Immutable.

    The pixels may come in any order, need not cover the sky and need not sum to one. A density
    that is negative or not finite counts as zero. Unusable input raises `MapError`.

    >>> sky_map = SkyMap.from_ellipse(197.45, -23.38, radius_deg=3)
    >>> round(sky_map.area_deg2(0.9))
    28
    """

    uniq: Ints
    """4 × 4^order + index. Every array has one entry to a pixel, in nested order."""
    order: Ints
    index: Ints
    """Nested, within the pixel's order."""
    density: Floats
    """Per steradian."""
    probability: Floats
    trigger_utc: datetime | None
    distance_mpc: float | None
    """The mean over the whole sky."""
    _starts: Ints

    def __init__(
        self,
        uniq: ArrayLike,
        density: ArrayLike,
        *,
        trigger_utc: datetime | None = None,
        distance_mpc: float | None = None,
    ) -> None:
        if distance_mpc is not None and not 0 < distance_mpc < math.inf:
            raise MapError(f"distance_mpc must be above zero, not {distance_mpc}")
        if trigger_utc is not None:
            trigger_utc = trigger_utc.replace(tzinfo=trigger_utc.tzinfo or UTC).astimezone(UTC)
        uniq, density = _whole_sky(*_checked(uniq, density))
        order = pixels.order_of(uniq)
        density = _normalised(density, pixels.area_sr(order))
        arrays = {
            "uniq": uniq,
            "order": order,
            "index": pixels.index_of(uniq),
            "density": density,
            "probability": density * pixels.area_sr(order),
            "_starts": pixels.start_of(uniq),
        }
        for array in arrays.values():
            array.setflags(write=False)
        vars(self).update(arrays, trigger_utc=trigger_utc, distance_mpc=distance_mpc)

    @classmethod
    def read(cls, source: str | os.PathLike[str] | bytes) -> Self:
        """Read a FITS file, or its bytes: multi-order, flat or partial, and gzipped or not.

        Flat maps, and multi-order ones of over 250,000 pixels, are merged into 150,000 or so at
        most, where that moves the least probability.
        """
        if not isinstance(source, str | os.PathLike):
            return cls._read(io.BytesIO(source))
        try:
            with Path(source).open("rb") as file:
                return cls._read(file)
        except OSError as error:
            raise MapError(f"{source}: {error.strerror or error}") from None
        except MapError as error:
            raise MapError(f"{source}: {error}") from None

    @classmethod
    def _read(cls, file: IO[bytes]) -> Self:
        table = FitsTable(file)
        frame = frames.frame_named(table.header.get("COORDSYS"))
        with np.errstate(all="ignore"):
            uniq, density = read_pixels(table)
        if frame != "icrs":
            unturned = cls(uniq, density)
            uniq, density = frames.to_icrs(frame, unturned.uniq, unturned.density_at)
        trigger, distance = headers.read_trigger_utc(table), headers.read_distance_mpc(table)
        return cls(uniq, density, trigger_utc=trigger, distance_mpc=distance)

    @classmethod
    def from_ellipse(
        cls,
        ra_deg: float,
        dec_deg: float,
        radius_deg: float,
        *,
        minor_radius_deg: float | None = None,
        position_angle_deg: float = 0,
        containment: float = 0.9,
        systematics: Sequence[tuple[float, float]] = (),
    ) -> Self:
        """A Gaussian error that holds `containment` within the ellipse. Radius zero is a point.

        The position angle runs from north through east. Each of `systematics` is a sigma in
        degrees, added in quadrature, and the weight of that component in the mixture.
        """
        minor_deg = radius_deg if minor_radius_deg is None else minor_radius_deg
        if not (math.isfinite(ra_deg + position_angle_deg) and -90 <= dec_deg <= 90):
            raise MapError(f"RA {ra_deg}, Dec {dec_deg}, angle {position_angle_deg} is no position")
        if not (0 <= radius_deg <= 180 and 0 <= minor_deg <= 180):
            raise MapError(f"radii must be 0 to 180 degrees, not {radius_deg} and {minor_deg}")
        if not 1e-6 <= containment < 1:
            raise MapError(f"containment must lie between 0 and 1, not {containment}")
        if not all(0 <= sigma <= 180 and 0 < weight < math.inf for sigma, weight in systematics):
            raise MapError("each systematic needs a sigma of 0 to 180 degrees and a weight above 0")
        if minor_deg > radius_deg:
            radius_deg, minor_deg = minor_deg, radius_deg
            position_angle_deg += 90
        gaussians = ellipse.components(radius_deg, minor_deg, containment, systematics)
        return cls(*ellipse.sample(ellipse.axes_at(ra_deg, dec_deg, position_angle_deg), gaussians))

    def to_fits(self) -> bytes:
        """A multi-order FITS file. The same map always gives the same bytes."""
        keywords = {"PIXTYPE": "HEALPIX", "ORDERING": "NUNIQ", "COORDSYS": "C", "TUNIT2": "sr-1"}
        return table_bytes(
            {"UNIQ": self.uniq, "PROBDENSITY": self.density},
            keywords
            | {"INDXSCHM": "EXPLICIT", "MOCORDER": int(self.order.max())}
            | headers.event_keywords(self.trigger_utc, self.distance_mpc),
        )

    def density_at(self, unit_vectors: ArrayLike) -> Floats:
        """Per steradian, towards ICRS unit vectors whose last axis is x, y, z."""
        finest = pixels.finest_index_at(np.asarray(unit_vectors, dtype=np.float64))
        return np.asarray(self.density[np.searchsorted(self._starts, finest, side="right") - 1])

    def area_deg2(self, level: float = 0.9) -> float:
        """The least area that holds this much of the probability."""
        if not 0 <= level <= 1:
            raise ValueError(f"level must be 0 to 1, not {level}")
        densest = np.argsort(-self.density)[: np.count_nonzero(self.density)]
        held = np.append(0, np.cumsum(self.probability[densest]))
        area_sr = np.append(0, np.cumsum(pixels.area_sr(self.order[densest])))
        return float(np.interp(level, held, area_sr)) * _DEG2_PER_SR

    @property
    def peak(self) -> tuple[float, float]:
        """RA and Dec, in degrees, of the densest pixel's centre."""
        ((x, y, z),) = pixels.centres(self.uniq[[self.density.argmax()]])
        return math.degrees(math.atan2(y, x)) % 360, math.degrees(math.atan2(z, math.hypot(x, y)))

    def __repr__(self) -> str:
        return f"<SkyMap of {len(self.uniq):,} pixels, 90% in {self.area_deg2():.4g} deg2>"


def _checked(uniq: ArrayLike, density: ArrayLike) -> tuple[Ints, Floats]:
    numbers, values = np.asarray(uniq), np.asarray(density)
    if numbers.ndim != 1 or numbers.shape != values.shape or not len(numbers):
        raise MapError("uniq and density must be one-dimensional, not empty, and of one length")
    if numbers.dtype.kind not in "iu" or values.dtype.kind not in "biuf":
        raise MapError("uniq must hold integers, and density numbers")
    pixels.check_uniq(numbers.astype(np.int64))
    return numbers.astype(np.int64), pixels.cleaned(values.astype(np.float64))


def _whole_sky(uniq: Ints, density: Floats) -> tuple[Ints, Floats]:
    """In nested order, with empty pixels in the gaps."""
    mesh = uniq if pixels.cover_the_sky(uniq) else pixels.mesh_around(uniq)
    mesh = mesh[np.argsort(pixels.start_of(mesh), kind="stable")]
    filled = np.zeros(len(mesh))
    filled[np.searchsorted(pixels.start_of(mesh), pixels.start_of(uniq))] = density
    return mesh, filled


def _normalised(density: Floats, areas_sr: Floats) -> Floats:
    if not density.any():
        raise MapError("the map holds no probability: every pixel is zero, negative or NaN")
    scaled = density / density.max()  # so that no sum overflows
    total = float((scaled * areas_sr).sum())
    # A normalised map keeps its last bits, so that reading and writing it keeps its hash.
    return density if abs(total * float(density.max()) - 1) < 1e-12 else scaled / total
