import astropy.units as u
import astropy_healpix
import numpy as np
import pytest
from astropy.coordinates import SkyCoord
from hypothesis import given, settings
from hypothesis import strategies as st

from scheduler_core.skymap import MapError, SkyMap
from tests.scheduler_core.skymap.map_files import SKY_DEG2, separation_deg


def held_within(sky_map, centre, radius_deg):
    lon, lat = astropy_healpix.healpix_to_lonlat(sky_map.index, 2**sky_map.order, order="nested")
    return sky_map.probability[SkyCoord(lon, lat).separation(centre).deg < radius_deg].sum()


@settings(max_examples=40)
@given(
    ra_deg=st.floats(0, 360),
    dec_deg=st.floats(-90, 90),
    radius_deg=st.floats(-3.3, 1.9).map(lambda exponent: 10**exponent),
    containment=st.sampled_from([0.5, 0.68, 0.9]),
)
def test_a_circle_holds_what_it_says_anywhere_and_at_any_size(
    ra_deg, dec_deg, radius_deg, containment
):
    sky_map = SkyMap.from_ellipse(ra_deg, dec_deg, radius_deg, containment=containment)
    centre = SkyCoord(ra_deg, dec_deg, unit="deg")
    cap_deg2 = SKY_DEG2 * np.sin(np.radians(radius_deg) / 2) ** 2
    assert sky_map.area_deg2(containment) == pytest.approx(cap_deg2, rel=0.01)
    assert held_within(sky_map, centre, radius_deg) == pytest.approx(containment, abs=0.02)


@pytest.mark.parametrize("dec_deg", [-90, 0, 41.81, 90])
def test_a_radius_of_zero_is_a_point(dec_deg):
    sky_map = SkyMap.from_ellipse(360, dec_deg, 0)
    assert held_within(sky_map, SkyCoord(0, dec_deg, unit="deg"), 1 / 3600) == pytest.approx(1)


def test_an_error_too_large_to_hold_its_share_is_the_whole_sky():
    assert SkyMap.from_ellipse(0, 0, 180).area_deg2() == pytest.approx(0.9 * SKY_DEG2, rel=1e-3)


@pytest.mark.parametrize(("major", "minor", "angle"), [(4, 1, 30), (1, 4, 120), (4, 0.02, 30)])
def test_the_position_angle_runs_from_north_through_east(major, minor, angle):
    sky_map = SkyMap.from_ellipse(1, 60, major, minor_radius_deg=minor, position_angle_deg=angle)
    centre = SkyCoord(1, 60, unit="deg")
    places = centre.directional_offset_by([30, 210, -30, 120] * u.deg, 3 * u.deg)
    along, opposite, mirrored, across = sky_map.density_at(places.cartesian.xyz.value.T)
    assert min(along, opposite) > 0.2 * sky_map.density.max()
    assert max(mirrored, across) < 1e-4 * along
    assert sky_map.area_deg2() == pytest.approx(np.pi * major * minor, rel=0.01)
    assert separation_deg(sky_map.peak, centre) < 0.5


def test_systematics_add_in_quadrature_and_mix_by_weight():
    systematics = [(1.5, 0.7), (6, 0.3)]
    sky_map = SkyMap.from_ellipse(80, 10, 2, containment=0.68, systematics=systematics)
    variance = 2**2 / (-2 * np.log(0.32))
    for radius in (2, 5, 12):
        expected = sum(w * -np.expm1(-(radius**2) / 2 / (variance + s**2)) for s, w in systematics)
        held = held_within(sky_map, SkyCoord(80, 10, unit="deg"), radius)
        assert held == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"dec_deg": 91}, "no position"),
        ({"ra_deg": np.nan}, "no position"),
        ({"radius_deg": -1}, "radii"),
        ({"minor_radius_deg": np.inf}, "radii"),
        ({"containment": 1}, "containment"),
        ({"systematics": [(1, 0)]}, "weight"),
    ],
)
def test_nonsense_is_refused(changes, cause):
    with pytest.raises(MapError, match=cause):
        SkyMap.from_ellipse(**{"ra_deg": 0, "dec_deg": 0, "radius_deg": 1} | changes)


@settings(max_examples=25)
@given(major=st.floats(0, 180), minor=st.floats(0, 180), containment=st.floats(0.01, 0.999999))
def test_any_ellipse_that_a_notice_can_state_gives_a_map(major, minor, containment):
    sky_map = SkyMap.from_ellipse(5, -70, major, minor_radius_deg=minor, containment=containment)
    assert sky_map.probability.sum() == pytest.approx(1)
