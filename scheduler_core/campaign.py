"""Targets of one priority, planned on the sum of their maps: one night of one telescope at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from .algorithms import ALGORITHMS
from .coverage import gains
from .epochs import finishing_visits, visits_to
from .imaged import images_of
from .night import Stretch
from .plan import Exposure, Visit
from .prospect import Prospect
from .shift import Shift
from .target import Target
from .telescope import Algorithm, Telescope
from .tiles import gains_in_turn
from .unseen import Unseen

Draft = dict[Visit, str]
"""Visits, each with the name of the target that it serves most."""

_STALE_STEP_S = 3600


@dataclass
class Campaign:
    targets: Sequence[Target]
    telescopes: Sequence[Telescope]
    nights: Sequence[tuple[Telescope, Stretch]]
    """In the order in which to plan them."""
    senior: Sequence[Visit]
    """Planned for targets of higher priority: they take time, and their sky is not repeated."""
    booked: Sequence[Exposure]
    """These only take time."""
    _prospects: dict[object, Prospect] = field(default_factory=dict)

    def plan(self, algorithms: Sequence[Algorithm]) -> dict[str, list[Visit]]:
        """Each target's visits in time order, given an algorithm for each telescope."""
        draft: Draft = {}
        for telescope, night in self.nights:
            for target in self.targets:
                draft |= self._finish(target, telescope, night, draft)
            algorithm = algorithms[self.telescopes.index(telescope)]
            for stretch, targets in self._sittings(night, draft):
                draft |= self._fill(targets, telescope, stretch, algorithm, draft)
        return {target.name: self._priced(target, draft) for target in self.targets}

    def shifts(self, target: Target) -> list[Shift]:
        """All the time that the target could be given."""
        cut = [
            (scope, Stretch(n.begin_s, min(n.end_s, target.until_s))) for scope, n in self.nights
        ]
        return [Shift(scope, n, self._fixed({})) for scope, n in cut if n.end_s > n.begin_s]

    def baseline(self, target: Target) -> list[Exposure]:
        """What the target's plan adds to: the exposures that count from its start to its end."""
        end_s = max((night.end_s for _, night in self.nights), default=-np.inf)
        return target.still_counting(self.senior, min(end_s, target.until_s))

    def _sittings(self, night: Stretch, draft: Draft) -> Iterator[tuple[Stretch, list[Target]]]:
        """Stretches to fill in turn, each in what time the ones before it left.

        A new one is needed where a target's time is up, and where old images go stale.
        """
        for end_s in sorted({min(night.end_s, target.until_s) for target in self.targets}):
            targets = [target for target in self.targets if target.until_s >= end_s]
            begin_s = night.begin_s
            while begin_s < end_s:
                yield Stretch(begin_s, end_s), targets
                expiries_s = [
                    target.expiry_s(each)
                    for target in targets
                    for each in target.still_counting([*self.senior, *draft], begin_s)
                ]
                begin_s = max(min(expiries_s, default=np.inf), begin_s + _STALE_STEP_S)

    def _finish(self, target: Target, telescope: Telescope, night: Stretch, draft: Draft) -> Draft:
        night = Stretch(night.begin_s, min(night.end_s, target.until_s))
        if night.end_s <= night.begin_s:
            return {}
        taken = target.still_counting([*self.senior, *draft], night.begin_s)
        return dict.fromkeys(
            finishing_visits(telescope, night, taken, self._fixed(draft)), target.name
        )

    def _fill(
        self,
        targets: Sequence[Target],
        telescope: Telescope,
        stretch: Stretch,
        algorithm: Algorithm,
        draft: Draft,
    ) -> Draft:
        prospect = self._prospect(targets, telescope, stretch, draft)
        if prospect is None:
            return {}
        pointings = ALGORITHMS[algorithm](prospect)
        served = np.zeros(len(pointings.centres), dtype=int)
        if len(targets) > 1:
            alone = [replace(prospect.unseen, parts=[part]) for part in prospect.unseen.parts]
            served = np.argmax([gains_in_turn(each, pointings.centres) for each in alone], axis=0)
        names = [targets[nth].name for nth in served] * telescope.epochs
        return dict(zip(visits_to(pointings, prospect.shift), names, strict=True))

    def _prospect(
        self, targets: Sequence[Target], telescope: Telescope, stretch: Stretch, draft: Draft
    ) -> Prospect | None:
        """Until something is drafted, every algorithm has the same prospect, so it is kept."""
        key = telescope.name, stretch
        if not draft and key in self._prospects:
            return self._prospects[key]
        shift = Shift(telescope, stretch, self._fixed(draft))
        if not shift.free:
            return None
        taken = [t.still_counting([*self.senior, *draft], stretch.begin_s) for t in targets]
        maps = [
            (t.sky_map, images_of(self.telescopes, e)) for t, e in zip(targets, taken, strict=True)
        ]
        prospect = Prospect(Unseen.of(shift.footprint, maps), shift)
        if not draft:
            self._prospects[key] = prospect
        return prospect

    def _fixed(self, draft: Draft) -> list[Exposure]:
        return [*self.booked, *self.senior, *draft]

    def _priced(self, target: Target, draft: Draft) -> list[Visit]:
        visits = [visit for visit, name in draft.items() if name == target.name]
        visits.sort(key=lambda visit: (visit.start_utc, visit.telescope))
        added = gains(target.sky_map, self.telescopes, visits, observed=self.baseline(target))
        return [replace(visit, probability=p) for visit, p in zip(visits, added, strict=True)]
