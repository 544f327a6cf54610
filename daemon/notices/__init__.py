"""What each mission's notices say, in one form."""
