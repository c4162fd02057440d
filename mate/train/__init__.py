"""Trains a team with PPO. `train` is public, and needs the extra of the same name."""

from mate.train.runner import train

__all__ = ["train"]
