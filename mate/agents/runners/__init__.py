"""A runner plays one team in every world of a game. There is a kind for each kind of agent."""
