"""Pickles agents and wrappers for workers, together with the user's own code."""

import contextlib
import sys
from pathlib import Path
from types import ModuleType

import cloudpickle

from mate.errors import MateError
from mate.utils.source_files import is_from_file


def pack(things: object) -> bytes:
    """Code from the user's folder goes by value: a worker may lack its file, or have imported an older one.

    If that code holds something that can't be pickled, it goes by name, for the worker to import.
    """
    with contextlib.suppress(Exception), contextlib.ExitStack() as registered:
        for module in own_modules():
            cloudpickle.register_pickle_by_value(module)
            registered.callback(cloudpickle.unregister_pickle_by_value, module)
        return cloudpickle.dumps(things)
    try:
        return cloudpickle.dumps(things)
    except Exception as error:  # an object's own pickling may raise anything
        raise MateError(f"an executor's jobs need copies of the agents and wrappers, but: {error}") from error


def own_modules() -> list[ModuleType]:
    """The modules of files named by path, and of the current folder or the script's, that don't go by value yet."""
    script = getattr(sys.modules.get("__main__"), "__file__", None)
    folders = {Path.cwd(), Path(script).resolve().parent if script else Path.cwd()}
    left_alone = {"mate", "__main__", *cloudpickle.list_registry_pickle_by_value()}
    return [
        module
        for name, module in list(sys.modules.items())
        if type(module) is ModuleType
        and left_alone.isdisjoint((name, name.partition(".")[0]))
        and (is_from_file(name) or _folder_of(name, module) in folders)
    ]


def _folder_of(name: str, module: ModuleType) -> Path | None:
    """The entry of ``sys.path`` under which a module's source was found."""
    file = vars(module).get("__file__")
    if not (isinstance(file, str) and file.endswith(".py") and module.__name__ == name):
        return None
    depth, folders = name.count(".") + ("__path__" in vars(module)), Path(file).parents
    return folders[depth] if depth < len(folders) else None
