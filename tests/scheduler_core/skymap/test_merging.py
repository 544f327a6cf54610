import numpy as np

from scheduler_core.skymap import SkyMap, merging
from tests.scheduler_core.skymap.map_files import blob, fits_file


def flattened(sky_map, order):
    return np.repeat(sky_map.density, 4 ** (order - sky_map.order)) * np.pi / 3 / 4**order


def test_a_flattened_multi_order_map_comes_back_as_it_was():
    uniq = [*range(64, 68), 17, 18, 19, *range(5, 16)]
    original = SkyMap(uniq, np.arange(1, len(uniq) + 1))
    read = SkyMap.read(fits_file({"PROB": flattened(original, 5)}, ORDERING="NESTED"))
    assert read.uniq.tolist() == uniq
    np.testing.assert_allclose(read.density, original.density, rtol=1e-14)


def test_a_smooth_map_loses_next_to_nothing():
    values = blob(128)
    sky_map = SkyMap.read(fits_file({"PROB": values}, ORDERING="NESTED"))
    assert len(sky_map.uniq) < len(values) / 5
    assert abs(flattened(sky_map, 7) - values).sum() < 1e-7


def test_over_its_budget_a_map_keeps_the_detail_that_matters(monkeypatch):
    monkeypatch.setattr(merging, "MAX_SPLITS", 500)
    values = blob(64) + 1e-9 * np.random.default_rng(1).random(12 * 64**2)
    sky_map = SkyMap.read(fits_file({"PROB": values}, ORDERING="NESTED"))
    assert len(sky_map.uniq) <= 12 + 3 * 500
    # Against an even mesh of twice as many pixels.
    even = np.repeat(values.reshape(-1, 16).mean(axis=1), 16)
    assert abs(flattened(sky_map, 6) - values).sum() < abs(even - values).sum() / 20
