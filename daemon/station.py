"""What every stage and command works with: the site, its database and the clock."""

from dataclasses import dataclass
from typing import Self

from .database.connection import Database
from .database.memos import recall, remember
from .database.schema import migrate, require_current
from .errors import UsageError
from .site.settings import Site
from .times import Clock


@dataclass(frozen=True)
class Station:
    site: Site
    database: Database
    clock: Clock

    @classmethod
    def open(cls, site: Site, clock: Clock) -> Self:
        """On a database that exists."""
        station = cls(site, Database(site.database.url), clock)
        require_current(station.database)
        station._keep_rehearsal_apart()
        return station

    @classmethod
    def create(cls, site: Site, clock: Clock) -> Self:
        """On a database that is created or upgraded if need be, to take notices."""
        station = cls(site, Database(site.database.url), clock)
        migrate(station.database)
        station._keep_rehearsal_apart()
        if not clock.is_rehearsal:
            with station.database.write() as session:
                remember(session, "true_clock", "yes")
        return station

    def _keep_rehearsal_apart(self) -> None:
        with self.database.read() as session:
            if self.clock.is_rehearsal and recall(session, "true_clock"):
                raise UsageError(
                    f"{self.database} has run on the true clock, so --clock may not touch it;"
                    " rehearse with a site file that names another database"
                )
