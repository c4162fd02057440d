"""The three faces of a game: Gymnasium's `Env` and `VectorEnv`, and PettingZoo's `ParallelEnv`."""
