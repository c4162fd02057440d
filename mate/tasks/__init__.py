"""New problems on the same world. Importing this registers the ones that ship with it."""

from mate.tasks import smuggle, spotlight, talk
from mate.tasks.queries import Bearing, Contact, Distance, Sees
from mate.tasks.registry import register_task
from mate.tasks.task import Task

__all__ = ["Bearing", "Contact", "Distance", "Sees", "Task", "register_task", "smuggle", "spotlight", "talk"]
