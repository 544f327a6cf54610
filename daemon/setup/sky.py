"""Tonight's dark hours, in terms that show up a wrong longitude."""

from datetime import datetime, timedelta

from scheduler_core.night import first_night

from ..reports.wording import local_time, span
from ..site.settings import SiteTelescope
from .finding import Finding

FARTHEST_ZONE_H = 3.6  # from the Sun's time, as in the far west of China


def check_night(telescope: SiteTelescope, now: datetime) -> Finding:
    text = (
        f"{telescope.name} is at {_place(telescope)}, where it is now"
        f" {local_time(now, telescope)}. {_dark_hours(telescope, now)}"
    )
    if _zone_disagrees(telescope, now):
        remedy = (
            f"That longitude is far from {telescope.timezone}. West is negative: is the sign right?"
        )
        return Finding("FAIL", text, remedy)
    advice = "With no `timezone`, local time goes by longitude. Far out? West is negative."
    return Finding("ok", text, None if telescope.timezone else advice)


def _place(telescope: SiteTelescope) -> str:
    north, east = telescope.latitude_deg, (telescope.longitude_deg + 180) % 360 - 180
    return f"{abs(north):.2f}° {'NS'[north < 0]}, {abs(east):.2f}° {'EW'[east < 0]}"


def _dark_hours(telescope: SiteTelescope, now: datetime) -> str:
    night = first_night(telescope, now)
    if night is None:
        return f"The Sun stays above {telescope.max_sun_altitude_deg:g}° for the next 24 hours."
    dusk, dawn = night
    if dawn - dusk >= timedelta(hours=24):
        return "It stays dark for 24 hours or more."
    begin = "now" if dusk == now else _both_times(dusk, telescope)
    return f"Dark for {span(dawn - dusk)}, from {begin} to {_both_times(dawn, telescope)}."


def _both_times(moment: datetime, telescope: SiteTelescope) -> str:
    return f"{moment:%H:%M} UTC ({local_time(moment, telescope).split()[0]} local)"


def _zone_disagrees(telescope: SiteTelescope, now: datetime) -> bool:
    """Antarctic stations keep the time of wherever their supplies come from, and some sites UTC."""
    offset = now.astimezone(telescope.timezone).utcoffset() if telescope.timezone else None
    if not offset or telescope.latitude_deg < -60:
        return False
    apart_h = offset / timedelta(hours=1) - telescope.longitude_deg / 15
    return abs((apart_h + 12) % 24 - 12) > FARTHEST_ZONE_H
