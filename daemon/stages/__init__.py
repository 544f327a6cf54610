"""The steps from a notice to an email. Each takes what is due from the database."""
