"""Real maps, real notices and an independent referee, kept in `../shared` beside the checkout."""

import csv
import importlib.util
import sys
from functools import cache
from pathlib import Path

import pytest

SHARED = Path(__file__).parents[3] / "shared"
MAPS, NOTICES, GRIDS = (SHARED / "data" / name for name in ("maps", "notices", "grids"))

needs_shared = pytest.mark.skipif(
    not SHARED.is_dir(), reason="the reference data is not in ../shared"
)


def sources(folder):
    """The rows of a data folder's SOURCES.tsv; none where the data is absent."""
    if not folder.is_dir():
        return []
    with (folder / "SOURCES.tsv").open() as file:
        return list(csv.DictReader(file, delimiter="\t"))


@cache
def referee():
    spec = importlib.util.spec_from_file_location("referee", SHARED / "referee.py")
    module = sys.modules["referee"] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
