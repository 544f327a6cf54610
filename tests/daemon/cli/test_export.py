import json

from tests.support.notices import ELSEWHERE, circle_fits, lvk


def test_it_prints_the_plan_or_writes_an_event(observatory):
    observatory.receive(lvk(), lvk("S270310b", fits=circle_fits(ELSEWHERE)))
    printed = observatory.command("export").stdout.splitlines()
    assert len(printed) == 1 + len(observatory.plan())

    path = observatory.folder / "b.json"
    assert observatory.command("export", "s270310b", "--output", path).returncode == 0
    ids = [row["visit_id"] for row in json.loads(path.read_text())]
    assert ids == [visit.visit_id for visit in observatory.plan("S270310b")] != []

    refused = observatory.command("export", "--telescope", "North")
    assert (refused.returncode, refused.stdout) == (2, "")
    assert "the site has South" in refused.stderr
