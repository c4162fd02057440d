"""Whole episodes between two agents, with error bars."""
