"""All that the three kinds of environment share, in one class."""

from mate.envs.messaging import MessagingMixin
from mate.envs.parameters import ParametersMixin
from mate.envs.properties import PropertiesMixin
from mate.envs.rendering import RenderMixin
from mate.envs.seeding import SeedingMixin
from mate.envs.states import StatesMixin


class Environment(StatesMixin, ParametersMixin, PropertiesMixin, MessagingMixin, RenderMixin, SeedingMixin):
    """Every kind of environment has these, whatever wrappers of ours are on it.

    In a vector environment, what is said of one world here has a leading axis over worlds.
    """
