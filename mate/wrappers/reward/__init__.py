"""Wrappers that change rewards, and the terms that rewards are made of."""
