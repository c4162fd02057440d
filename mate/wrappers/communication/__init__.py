"""Wrappers that drop, edit, delay or charge for messages."""
