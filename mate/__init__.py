"""The Multi-Agent Tracking Environment."""
