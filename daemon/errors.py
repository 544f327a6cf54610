"""Failures that are reported in a sentence, not with a traceback."""


class TilewatchError(Exception):
    """Something could not be done. The message names the cause."""

    exit_status = 1


class UsageError(TilewatchError):
    """The command line or the site file is wrong."""

    exit_status = 2


class NotFoundError(TilewatchError):
    """The database has no such event or visit."""
