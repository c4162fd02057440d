"""How teammates talk: messages, the channel that carries them, and what a state keeps of it."""
