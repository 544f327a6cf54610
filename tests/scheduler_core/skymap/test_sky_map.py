from datetime import UTC, datetime, timedelta, timezone

import astropy_healpix
import numpy as np
import pytest

from scheduler_core.skymap import MapError, SkyMap
from tests.scheduler_core.skymap.map_files import SKY_DEG2


def test_gaps_are_filled_and_pixels_sorted_and_normalised():
    sky_map = SkyMap([15, 17], [1, 4])
    assert sky_map.uniq.tolist() == [16, 17, 18, 19, *range(5, 16)]
    assert sky_map.order.tolist() == [1] * 4 + [0] * 11
    assert sky_map.index.tolist() == [0, 1, 2, 3, *range(1, 12)]
    assert sky_map.probability == pytest.approx([0, 0.5, *[0] * 12, 0.5])
    assert sky_map.density[-1] == pytest.approx(0.5 / (np.pi / 3))


def test_what_is_not_a_density_counts_as_zero():
    sky_map = SkyMap([4, 5, 6, 7], [np.nan, -1.6375e30, np.inf, 1e308])
    assert sky_map.probability[:4] == pytest.approx([0, 0, 0, 1])


@pytest.mark.parametrize(
    ("uniq", "density", "cause"),
    [
        ([], [], "not empty"),
        ([4, 5], [1], "one length"),
        ([4.5], [1], "integers"),
        ([3], [1], "UNIQ 3 names no"),
        ([2**62], [1], "names no"),
        ([4, 4], [1, 1], "overlap"),
        ([4, 5, 19], [1, 1, 1], "4 and 19 .* overlap"),
        ([4, 5], [0, np.nan], "no probability"),
    ],
)
def test_unusable_pixels_are_refused(uniq, density, cause):
    with pytest.raises(MapError, match=cause):
        SkyMap(uniq, density)


def test_a_map_cannot_be_changed():
    density = np.ones(12)
    sky_map = SkyMap(np.arange(4, 16), density)
    density[0] = 5
    assert np.ptp(sky_map.density) == 0
    with pytest.raises(ValueError, match="read-only"):
        sky_map.density[0] = 1
    with pytest.raises(AttributeError):
        sky_map.distance_mpc = 40


def test_the_area_takes_part_of_a_pixel():
    sky_map = SkyMap([4, 5], [3, 1])
    areas = [sky_map.area_deg2(level) / (SKY_DEG2 / 12) for level in (0, 0.375, 0.875, 1)]
    assert areas == pytest.approx([0, 0.5, 1.5, 2])


def test_the_density_at_each_pixels_centre_is_its_own():
    sky_map = SkyMap.from_ellipse(0, 89.9, 0.5)
    xyz = astropy_healpix.healpix_to_xyz(sky_map.index, 2**sky_map.order, order="nested")
    vectors = np.stack(xyz, axis=-1).reshape(3, -1, 3)
    assert np.array_equal(sky_map.density_at(vectors), sky_map.density.reshape(3, -1))


def test_the_poles_and_the_ra_wrap_have_a_density():
    uniform = SkyMap(np.arange(4, 16), np.ones(12))
    awkward = [[0, 0, 1], [0, 0, -1], [1, 0, 0], [1, -1e-17, 0], [-1, 0, 0], [0, -1, 0]]
    assert uniform.density_at(awkward) == pytest.approx(1 / (4 * np.pi))
    assert uniform.density_at([0, 0, 1]) == pytest.approx(1 / (4 * np.pi))
    assert uniform.density_at(np.empty((0, 3))).shape == (0,)


def test_a_direction_that_is_not_finite_is_refused():
    with pytest.raises(ValueError, match="finite"):
        SkyMap([4], [1]).density_at([np.nan, 0, 1])


def test_a_stored_map_comes_back_the_same_to_the_byte():
    source = SkyMap.from_ellipse(10, 20, 3)
    trigger = datetime(2027, 1, 2, 5, 4, 5, 678901, timezone(timedelta(hours=2)))
    sky_map = SkyMap(source.uniq, 7 * source.density, trigger_utc=trigger, distance_mpc=123.456)
    again = SkyMap.read(sky_map.to_fits())
    assert np.array_equal(again.density, sky_map.density)
    assert again.trigger_utc == datetime(2027, 1, 2, 3, 4, 5, 678901, UTC)
    assert again.distance_mpc == 123.456
    assert again.to_fits() == sky_map.to_fits()
