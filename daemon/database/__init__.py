"""The database: the service's only state."""
