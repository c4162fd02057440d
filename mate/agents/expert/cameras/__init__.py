"""The expert cameras: a particle filter for each target, a forecast, and a planner whose plans the team shares."""
