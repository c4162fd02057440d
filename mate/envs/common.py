"""All that the three faces share, in one class."""

from mate.envs.mail import Mail
from mate.envs.pictures import Pictures


class Environment(Mail, Pictures):
    """Every kind of environment has these, whatever wrappers of ours are on it.

    In a vector environment, what is said of one world here has a leading axis over worlds.
    """
