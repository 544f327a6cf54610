"""From a localization to a sky map. Apart from the readers, which need no numpy or astropy."""

from scheduler_core.skymap import MapError, SkyMap

from .notice import Localization


def build_map(localization: Localization) -> SkyMap:
    """The map of a position or of an embedded file. Raises only `MapError`."""
    if localization.fits is not None:
        return SkyMap.read(localization.fits)
    position = localization.position
    if position is None:
        raise MapError(f"the {localization.label} is not in the notice, and must be downloaded")
    if position.radius_deg is None:
        raise MapError(f"the {localization.label} comes with no error radius")
    return SkyMap.from_ellipse(
        position.ra_deg,
        position.dec_deg,
        position.radius_deg,
        minor_radius_deg=position.minor_radius_deg,
        position_angle_deg=position.position_angle_deg,
        containment=position.containment,
        systematics=position.systematics,
    )
