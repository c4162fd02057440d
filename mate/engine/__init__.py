"""`Game`, the interface to a batch of worlds, and what passes through it: actions, observations, infos and states."""
