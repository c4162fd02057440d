"""Maps: the presets, and a generator of new ones."""
