"""Messages between teammates. Whoever sends them, they pass through the stages of their team's `Channel`."""
