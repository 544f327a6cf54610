import pytest

from scheduler_core.skymap import SkyMap
from tests.support.notices import HERE
from tilewatch.reports.overlap import on_the_map


@pytest.mark.parametrize(
    ("radius_deg", "field_deg", "near", "far"),
    [(0, 2, (175.9, -25.9), (175, -27)), (30, 0.02, (175, 10), (355, 25))],
    ids=["a point in the corner of a field", "a field within one pixel"],
)
def test_only_fields_that_reach_the_map_are_kept(make_timetable, radius_deg, field_deg, near, far):
    made = make_timetable([], [far, near], telescope={"field_deg": (field_deg, field_deg)})
    kept = on_the_map(made.observed, made.telescopes, SkyMap.from_ellipse(*HERE, radius_deg))
    assert [(each.ra_deg, each.dec_deg) for each in kept] == [near]
