"""FITS maps for the tests, written with astropy alone."""

import io

import astropy_healpix
import numpy as np
from astropy.coordinates import SkyCoord
from astropy.io import fits
from astropy.table import Table

SKY_DEG2 = 4 * np.pi * np.degrees(1) ** 2
CENTRE = SkyCoord(200, -35, unit="deg")
SIGMA_DEG = 6
AREA90_DEG2 = np.pi * 2 * np.log(10) * SIGMA_DEG**2


def blob(nside=64, order="nested", frame="icrs"):
    """A flat map of a Fisher distribution about CENTRE."""
    xyz = astropy_healpix.healpix_to_xyz(np.arange(12 * nside**2), nside, order=order)
    cosine = CENTRE.transform_to(frame).cartesian.xyz.value @ np.array(xyz)
    values = np.exp((cosine - 1) / np.radians(SIGMA_DEG) ** 2)
    return values / values.sum()


def fits_file(columns, primary=None, **keywords):
    table = fits.table_to_hdu(Table(columns))
    table.header.update({key.replace("_", "-"): value for key, value in keywords.items()})
    file = io.BytesIO()
    fits.HDUList([fits.PrimaryHDU(header=fits.Header(primary or {})), table]).writeto(file)
    return file.getvalue()


def with_keyword(file, key, value):
    """The same bytes but for one card of the table's header."""
    at = file.index(f"{key:8}=".encode(), 2880)
    return file[:at] + str(fits.Card(key, value)).encode() + file[at + 80 :]


def separation_deg(peak, place):
    return SkyCoord(*peak, unit="deg").separation(place).deg
