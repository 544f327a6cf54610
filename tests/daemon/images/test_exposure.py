import gzip
from datetime import UTC, datetime

import numpy as np
import pytest
from astropy.coordinates import SkyCoord
from astropy.io import fits
from astropy.wcs import WCS

from tilewatch.images.exposure import read_exposure
from tilewatch.images.headers import ImageError, UnfinishedImageError

pytestmark = pytest.mark.filterwarnings("error")

START = datetime(2027, 3, 10, 4, 30, tzinfo=UTC)
WHEN, WHERE = {"DATE-OBS": "2027-03-10T04:30:00"}, {"RA": 197.45, "DEC": -0.5}
PIXELS = np.arange(60 * 100, dtype=np.int16).reshape(60, 100)
SOLVED = {
    "CTYPE1": "RA---TAN",
    "CTYPE2": "DEC--TAN",
    "CRVAL1": 359.9,
    "CRVAL2": 60.0,
    "CRPIX1": 1,
    "CRPIX2": 1,
    "CD1_1": 0.01,
    "CD1_2": 0.002,
    "CD2_1": -0.002,
    "CD2_2": 0.01,
}


def header(cards):
    made = fits.Header()
    made.update(cards)
    return made


@pytest.fixture
def read(tmp_path):
    def write_and_read(cards, *extensions):
        primary = fits.PrimaryHDU(None if extensions else PIXELS, header(cards))
        fits.HDUList([primary, *extensions]).writeto(tmp_path / "image.fits", overwrite=True)
        return read_exposure(tmp_path / "image.fits", "South")

    return write_and_read


def assert_points_at(exposure, expected):
    assert SkyCoord(exposure.ra_deg, exposure.dec_deg, unit="deg").separation(expected).arcsec < 1


@pytest.mark.parametrize(
    "cards",
    [
        WHERE,
        {"RA": "197.45", "DEC": "-0.5"},
        {"RA": "13:09:48.0", "DEC": "-00:30:00"},
        {"RA": ("13:09:48.0", "[deg] Right ascension"), "DEC": "-00d30m00s"},
        {"RA": "197:27:00", "DEC": "-0:30"},
        {"RA": (13.163333, "[hours] of the mount"), "DEC": -0.5},
        {"OBJCTRA": "13 09 48", "OBJCTDEC": "-00 30 00"},
        {"RA": "unknown", "DEC": "", "TELRA": "13h09m48s", "TELDEC": "-00 30 00"},
        {"RA": -999, "DEC": -999, "RA_DEG": 197.45, "DEC_DEG": -0.5},
        WHERE | SOLVED | {"CRVAL1": 0.0, "CRVAL2": 0.0},
        WHERE | SOLVED | {"CTYPE1": "RA---XYZ"},
        WHERE | SOLVED | {"CRVAL1": True, "CRVAL2": "none"},
        WHERE | {"CTYPE1": "PIXEL", "CTYPE2": "PIXEL", "EQUINOX": "J2000"},
    ],
)
def test_the_usual_keywords_give_the_position(read, cards):
    assert_points_at(read(WHEN | cards), SkyCoord(197.45, -0.5, unit="deg"))


def test_a_small_decimal_ra_is_still_in_degrees(read):
    assert read(WHEN | {"RA": (13.5, "of the object"), "DEC": 0}).ra_deg == 13.5


def test_the_equinox_of_the_date_is_precessed(read):
    expected = SkyCoord(197.45, -0.5, unit="deg", frame="fk5", equinox="J2027.2")
    assert_points_at(read(WHEN | WHERE | {"EQUINOX": 2027.2}), expected.icrs)


@pytest.mark.parametrize("projection", ["TAN", "TAN-SIP", "TPV"])
def test_the_wcs_gives_the_centre_and_not_its_reference_pixel(read, projection):
    types = {"CTYPE1": f"RA---{projection}", "CTYPE2": f"DEC--{projection}"}
    centre = WCS(header(SOLVED)).pixel_to_world(49.5, 29.5)
    assert_points_at(read(WHEN | WHERE | SOLVED | types), centre)
    assert_points_at(read(WHEN, fits.CompImageHDU(PIXELS, header(SOLVED | types))), centre)


def test_a_mosaic_points_between_its_chips(read):
    chips = [SOLVED | {"CRPIX1": x, "CRPIX2": 30.5} for x in (0.5, 100.5)]
    extensions = [fits.ImageHDU(PIXELS, header(each)) for each in chips]
    assert_points_at(read(WHEN, *extensions), SkyCoord(359.9, 60, unit="deg"))
    assert read(WHEN | WHERE, *extensions).ra_deg == 197.45


@pytest.mark.parametrize(
    "cards",
    [
        WHEN,
        {"DATE-OBS": "2027-03-10", "TIME-OBS": "04:30:00.0"},
        {"DATE-OBS": "2027-03-10", "UT": "04:30:00"},
        {"DATE-OBS": "2027-03-10", "MJD-OBS": 61474.1875},
        {"DATE-BEG": "2027-03-10T04:30:00", "DATE-OBS": "2027-03-10T04:35:00"},
        {"JD": 2461474.6875},
    ],
)
def test_the_usual_keywords_give_the_start(read, cards):
    assert read(WHERE | cards).start_utc == START


@pytest.mark.parametrize(
    "cards",
    [{"IMAGETYP": "Dark Frame"}, {"OBSTYPE": "SKYFLAT"}, {"OBJECT": "Dome flat"}, {"EXPTIME": 0.0}],
)
def test_calibration_frames_are_skipped(read, cards):
    assert read(cards) is None


def test_a_target_may_have_dark_in_its_name(read):
    assert read(WHEN | WHERE | {"IMAGETYP": "Light Frame", "OBJECT": "Dark burst"}) is not None


@pytest.mark.parametrize(
    ("cards", "words"),
    [
        (WHEN, "RA and Dec"),
        (WHERE | {"DATE-OBS": "2027-03-10"}, "no time"),
        (WHERE | {"JD": 1e30}, "no time"),
    ],
)
def test_what_is_lacking_is_named(read, cards, words):
    with pytest.raises(ImageError, match=words):
        read(cards)


@pytest.mark.parametrize("packing", ["plain", "gzip", "tiles"])
def test_no_part_of_a_file_passes_for_the_whole(read, tmp_path, packing):
    read(WHEN | WHERE, *[fits.CompImageHDU(PIXELS)] * (packing == "tiles"))
    path = tmp_path / "image.fits"
    whole = path.read_bytes()
    whole = gzip.compress(whole) if packing == "gzip" else whole.rstrip(b"\0")
    for size in (0, 1, 100, 2880, 5760, len(whole) - 1):
        path.write_bytes(whole[:size])
        with pytest.raises(UnfinishedImageError):
            read_exposure(path, "South")
    path.write_bytes(whole)
    assert read_exposure(path, "South").start_utc == START


def test_cards_that_break_the_standard_do_no_harm(read, tmp_path):
    read(WHEN | WHERE | {"OBJECT": "xxxxxxxx", "EXPTIME": 12345678, "OBSERVER": "yyyyyyyy"})
    path = tmp_path / "image.fits"
    broken = (
        path.read_bytes().replace(b"'xxxxxxxx'", b"no quotes ").replace(b"12345678", b"1,5 sec.")
    )
    path.write_bytes(broken.replace(b"yyyyyyyy", b"\xe9\t\0yyyyy"))
    assert read_exposure(path, "South").ra_deg == 197.45
