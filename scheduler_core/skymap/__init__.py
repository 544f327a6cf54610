"""Where on the sky a source may be: HEALPix maps from FITS files and from error ellipses."""

from .errors import MapError
from .sky_map import SkyMap

__all__ = ["MapError", "SkyMap"]
