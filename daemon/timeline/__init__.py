"""What each telescope is to do and has done: visits, observations and closures."""
