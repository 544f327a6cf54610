"""A made-up stretch of GCN's traffic, at a multiple of its real rates."""

import random
from datetime import timedelta
from itertools import count

from tests.support.notices import BLACK_HOLES, LVK_TOPIC, gbm, gbm_topic, letters, lvk
from tilewatch.demo.alerts import arc_map

# Events a day while LVK observes. GBM's are triggers of any class.
MOCKS, LOW_SIGNIFICANCE, SIGNIFICANT, GBM_TRIGGERS, SPOILT = 24, 14, 2 / 7, 2, 0.02
SMALL_MAPS = 40


def traffic(start, days, multiple, map_server_url, seed=1):
    """(when it is sent, topic, payload) for each notice, in time order."""
    chance, numbers = random.Random(seed), count(1)

    def place():
        return chance.uniform(0, 360), chance.uniform(-70, 30)

    # Small, since the embedded broker keeps only 5 MB a partition.
    maps = [arc_map(*place(), 1.2, 0.5).to_fits() for _ in range(SMALL_MAPS)]

    def merger(prefix, kinds, **event):
        def notices(trigger):
            name = f"{prefix}{trigger:%y%m%d}{letters(next(numbers))}"
            for kind, after_s in kinds:
                kind = chance.choice(kind.split("/"))
                fits = chance.choice(maps)
                yield (
                    after_s,
                    LVK_TOPIC,
                    lvk(name, kind, fits=fits, after_s=after_s, trigger=trigger, **event),
                )

        return notices

    def burst(trigger):
        is_burst, centre = chance.random() < 0.4, place()
        shared = {
            "trigger": trigger,
            "trigger_id": 826_000_000 + next(numbers),
            "server": map_server_url,
        }
        kinds = [("alert", 5), ("flight", 30), ("flight", 50), ("ground", 90)]
        for kind, after_s in kinds + [("final", 560)] * is_burst:
            verdict = {"Most_Likely_Index": 4 if is_burst else 8} if kind == "flight" else {}
            yield (
                after_s,
                gbm_topic(kind),
                gbm(kind, centre=centre, after_s=after_s, **shared, **verdict),
            )

    def spoilt(trigger):
        yield 0, LVK_TOPIC, f"spoilt {next(numbers)}".encode()

    first_two = [("PRELIMINARY", 30), ("PRELIMINARY", 300)]
    vetted = [*first_two, ("INITIAL/INITIAL/RETRACTION", 1800)]
    kinds_of_event = [
        (MOCKS, merger("MS", vetted)),
        (LOW_SIGNIFICANCE, merger("S", first_two, significant=False)),
        (SIGNIFICANT, merger("S", [*vetted, ("UPDATE", 30000)], **BLACK_HOLES)),
        (GBM_TRIGGERS, burst),
        (SPOILT, spoilt),
    ]
    sent = []
    for per_day, notices in kinds_of_event:
        for _ in range(round(per_day * multiple * days)):
            trigger = start + timedelta(days=chance.uniform(0, days))
            sent += [(trigger + timedelta(seconds=s), *rest) for s, *rest in notices(trigger)]
    return sorted(each for each in sent if each[0] < start + timedelta(days=days))
