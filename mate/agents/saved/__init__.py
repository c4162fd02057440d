"""The agents that ``mate train`` saves. They are compiled like the built-in ones, and need no PyTorch."""
