"""Helpers that know nothing of the game: files, archives, memory limits, seeds, the array pool and figures."""
