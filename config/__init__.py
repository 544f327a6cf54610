"""Example site files."""
