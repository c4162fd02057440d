"""A game as an environment: Gymnasium's `Env` and `VectorEnv`, and PettingZoo's `ParallelEnv`."""
