"""The demo, from a package that was installed outside the checkout."""

import os
import shutil
import subprocess
import sys
import zipfile
from email import message_from_bytes, policy
from functools import partial

import pytest

from tests.support.notices import gbm
from tests.support.observatory import CHECKOUT

pytestmark = pytest.mark.slow

INSTALLED_AS = {
    "scheduler_core": "scheduler_core",
    "daemon": "tilewatch",
    "config": "tilewatch/config",
    "migrations": "tilewatch/migrations",
}


def run(*line, **options):
    result = subprocess.run(line, capture_output=True, text=True, timeout=300, **options)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def test_the_wheel_holds_every_file_and_runs_the_demo(tmp_path):
    source, site = tmp_path / "source", tmp_path / "site"
    for name in (*INSTALLED_AS, "pyproject.toml", "README.md"):
        copy = partial(shutil.copytree, ignore=shutil.ignore_patterns("__pycache__"))
        (copy if name in INSTALLED_AS else shutil.copy)(CHECKOUT / name, source / name)
    expected = {
        f"{package}/{path.relative_to(source / folder)}"
        for folder, package in INSTALLED_AS.items()
        for path in (source / folder).rglob("*.*")
    }
    offline = ["--no-deps", "--no-index", "--no-build-isolation"]
    run(sys.executable, "-m", "pip", "wheel", *offline, "--wheel-dir", tmp_path, source)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        assert expected - set(wheel.namelist()) == set()
        wheel.extractall(site)

    outside = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(site)}}
    where = "import tilewatch.migrations as m; print(m.__file__)"
    assert run(sys.executable, "-c", where, **outside).startswith(str(site))
    story = run(sys.executable, "-m", "tilewatch", "demo", **outside)
    for words in ("Plan 1", "image taken", "Cloud", "failed)", "better map", "Dawn"):
        assert words in story
    left = tmp_path / "tilewatch-demo"
    mails = sorted((left / "mail").iterdir())
    subjects = [message_from_bytes(m.read_bytes(), policy=policy.SMTP)["Subject"] for m in mails]
    for subject, words in zip(subjects, ("planned from", "new map", "summary"), strict=True):
        assert words in subject
    assert (left / "plan.png").read_bytes().startswith(b"\x89PNG")
    show = ["show", "S270310demo", "--config", left / "tilewatch.toml"]
    assert "neutron-star merger" in run(sys.executable, "-m", "tilewatch", *show, **outside)


def test_the_demo_takes_a_notice_file(tmp_path):
    (tmp_path / "burst.xml").write_bytes(gbm("final"))
    story = run(sys.executable, "-m", "tilewatch", "demo", "burst.xml", cwd=tmp_path)
    assert "Email: gbm-826342205" in story
    assert "Cloud" in story
