"""The one way in which making a map fails."""


class MapError(ValueError):
    """The input is not a usable sky map. The message says why."""
