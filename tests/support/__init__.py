"""Stand-ins and data that the tests share."""
