"""What the server says while the database is away."""

from sqlalchemy import exc

OUTAGES = (exc.DBAPIError, exc.TimeoutError)
# The driver's words name hosts and users, so they go only to the log, by way of the stages.
DATABASE_AWAY = "The database does not answer"
