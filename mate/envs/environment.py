"""All that the three faces share, in one class."""

from mate.envs.facts import Facts
from mate.envs.mail import Mail
from mate.envs.pictures import Pictures
from mate.envs.saving import Saving


class Environment(Saving, Facts, Mail, Pictures):
    """Every kind of environment has these, whatever wrappers of ours are on it.

    In a vector environment, what is said of one world here has a leading axis over worlds.
    """
