"""Wrappers that change what a team observes, or what the info tells."""
