"""Jobs far larger than usual, a survey's grid, and a pair of telescopes.

python -m tests.benchmarks.planner_scale
"""

import csv
import time
from datetime import UTC, datetime
from pathlib import Path
from tempfile import TemporaryDirectory

import healpy
import numpy as np

from scheduler_core import SkyMap, make_plan
from tests.benchmarks.planner_cases import PAPER, real_map, ztf
from tests.benchmarks.planner_measure import cost_of_plan
from tests.support.reference import MAPS, SHARED

START = datetime(2024, 3, 10, 10, tzinfo=UTC)
PAIRED_MAPS = (
    "S190425z_bayestar.multiorder.fits",
    "S191105e_LALInference.fits.gz",
    "GW170104_G268556_LALInference.fits",
    "S190814bv_bayestar0.multiorder.fits",
    "S230627c_bayestar.multiorder.fits",
    "GRB231012231_gbm.fit",
)


def changed(telescope, **keys):
    return telescope.model_copy(update=keys)


def write_flat_map(path, nside=2048):
    """A Gaussian of 8 degrees, in which no two neighbouring pixels are alike."""
    centre, probability = healpy.ang2vec(170, 20, lonlat=True), np.empty(12 * nside**2, "f4")
    for pixels in np.array_split(np.arange(len(probability)), 48):
        near = centre @ healpy.pix2vec(nside, pixels, nest=True)
        probability[pixels] = np.exp((near - 1) / np.radians(8) ** 2)
    probability /= probability.sum()
    healpy.write_map(path, probability, nest=True, dtype="f4", column_names=["PROB"])
    return path


def large_job(label, map_file, telescope, start, folder):
    cost = cost_of_plan(map_file, telescope, start, folder)
    with (folder / "plan.csv").open() as file:
        added = [float(row["probability"]) for row in csv.DictReader(file)]
    print(
        f"{label}: {len(added):,} visits cover {sum(added):.3%};"
        f" {cost.wall_s:.1f} s ({cost.cpu_s:.1f} s of CPU), {cost.peak_mb:.0f} MB",
        flush=True,
    )


def large_jobs(folder):
    wide = folder / "wide.fits"
    wide.write_bytes(SkyMap.from_ellipse(170, 20, 90).to_fits())
    start, source = START, "a made-up map of half the sky"
    if SHARED.is_dir():
        wide, source = MAPS / "S230529ay_bayestar.multiorder.fits", "S230529ay"
        start = real_map(wide.name)[1].replace(hour=10)  # before dusk, for a whole night
    narrow = changed(PAPER, field_deg=(13 / 60, 13 / 60), exposure_s=60)
    quick = changed(PAPER, exposure_s=10, slew_deg_per_s=3)
    large_job(f"A 13′ field on {source}", wide, narrow, start, folder)
    large_job(f"Ten-second visits, with slews, on {source}", wide, quick, start, folder)
    large_job("A flat nside-2048 map", write_flat_map(folder / "flat.fits"), PAPER, START, folder)


def survey():
    (sky_map, start), telescope = real_map(PAIRED_MAPS[0]), ztf()
    began_s = time.process_time()
    plan = make_plan(sky_map, telescope, start)
    cpu_s = time.process_time() - began_s
    fields = {visit.field_id for visit in plan.visits}
    print(
        f"ZTF's grid, two epochs, S190425z: {len(plan.visits)} visits to {len(fields)} fields cover"
        f" {plan.probability:.1%}, {plan.probability / plan.ceiling:.1%} of the ceiling;"
        f" {cpu_s:.1f} s of CPU"
    )


def pair_of_telescopes():
    shares = []
    for sky_map, start in map(real_map, PAIRED_MAPS):
        pair = make_plan(sky_map, [changed(PAPER, name=name) for name in "AB"], start)
        one = make_plan(sky_map, changed(PAPER, exposure_s=PAPER.exposure_s / 2), start)
        shares.append(f"{pair.probability / one.probability:.1%}")
    print(f"Two telescopes, as a share of one with visits half as long: {', '.join(shares)}")


def main():
    with TemporaryDirectory() as folder:
        large_jobs(Path(folder))
    if SHARED.is_dir():
        survey()
        pair_of_telescopes()
    else:
        print("Skipped ZTF's grid and the pair of telescopes: their data is not in ../shared")


if __name__ == "__main__":
    main()
