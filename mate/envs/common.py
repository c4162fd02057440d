"""All that the three faces share, in one class."""

from mate.envs.mail import Mail


class Environment(Mail):
    """Every kind of environment has these, whatever wrappers of ours are on it.

    In a vector environment, what is said of one world here has a leading axis over worlds.
    """
