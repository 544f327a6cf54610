"""Telescopes and maps for the planner's benchmarks."""

from datetime import timedelta

from scheduler_core import GridField, SkyMap, Telescope
from tests.support.reference import GRIDS, MAPS

PAPER = Telescope(
    name="IGO",
    latitude_deg=19.08,
    longitude_deg=73.67,
    height_m=1000,
    field_deg=(1, 1),
    exposure_s=300,
)
"""The telescope that Rana et al. (2017) simulate."""


def ztf():
    """ZTF's own fields, with two epochs and a mount and dome that take time."""
    rows = [line.split() for line in (GRIDS / "ZTF_Fields.txt").read_text().splitlines()[1:]]
    return Telescope(
        name="ZTF",
        latitude_deg=33.357,
        longitude_deg=-116.865,
        height_m=1712,
        field_deg=(6.86, 6.86),
        grid=tuple(GridField(row[0], float(row[1]), float(row[2])) for row in rows),
        exposure_s=30,
        readout_s=8,
        slew_deg_per_s=2.5,
        settle_s=5,
        epochs=2,
        filters=("g", "r"),
        filter_change_s=110,
    )


def real_map(name):
    """The map, and a start ten minutes after its trigger."""
    sky_map = SkyMap.read(MAPS / name)
    return sky_map, sky_map.trigger_utc.replace(microsecond=0) + timedelta(minutes=10)
