from pathlib import Path

from prometheus_client.parser import text_string_to_metric_families

from tests.support.notices import lvk
from tests.support.observatory import on_both_databases
from tilewatch.database.memos import remember


def metrics(client):
    return {
        (sample.name.removeprefix("tilewatch_"), *sample.labels.values()): sample.value
        for family in text_string_to_metric_families(client.get("/metrics").text)
        for sample in family.samples
        if sample.name.startswith("tilewatch_")
    }


def test_health_gives_its_reasons(observatory, serve):
    client = serve()
    assert (client.get("/healthz").status_code, metrics(client)["healthy",]) == (200, 1)
    with observatory.station.database.write() as session:
        remember(session, "daemon", "")
    answer = client.get("/healthz")
    assert (answer.status_code, metrics(client)["healthy",]) == (503, 0)
    assert answer.json() == {"ok": False, "problems": ["The daemon was stopped"]}
    assert client.head("/healthz").status_code == 503


@on_both_databases
def test_metrics_agree_with_the_views_and_are_in_the_manual(observatory, serve):
    observatory.receive(lvk())
    observatory.observe_next()
    found, event = metrics(serve()), observatory.events()["S270310a"]
    assert (found["events", "active"], found["events", "retracted"]) == (1, 0)
    assert found["planned_visits", "South"] == len(observatory.plan())
    assert found["observed_probability", "S270310a"] == event.observed_probability > 0
    assert found["notice_timestamp_seconds", "file"] == event.trigger_utc.timestamp() + 60
    manual = (Path(__file__).parents[3] / "docs" / "telescope.md").read_text()
    assert [name for name, *_ in found if f"`{name}`" not in manual] == []
