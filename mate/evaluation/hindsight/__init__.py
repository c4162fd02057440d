"""The most that cameras could have covered, had they known the future: a schedule, and an upper bound."""
