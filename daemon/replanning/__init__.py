"""Between the database and the planner: the situation, the draft made of it, and the tally."""
