"""The heuristic agents: cameras with one planner for the team, and targets that dodge."""
