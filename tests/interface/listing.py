"""Lists what the manual shows of the public interface, one promise a line. After a deliberate change, record it with:

python -m tests.interface.listing
"""

import argparse
import ast
import enum
import functools
import importlib
import inspect
import itertools
import re
from pathlib import Path

import gymnasium as gym

import mate
from mate.cli import build_parser
from mate.rendering import Canvas
from mate.wrappers.hooks.draws import Draws

RECORD = Path(__file__).with_name("public.txt")
ROOT = Path(__file__).parents[2]
MODULES = ("mate", "mate.legacy", "mate.train")
UNSHOWN = "  # not in the manual"
SPECIAL = {"__call__", "__contains__", "__enter__", "__getitem__", "__iter__", "__len__", "__setitem__", "__sub__"}


@functools.cache
def words_of_the_manual():
    """The words that the README and the manual set as code."""
    pages = [ROOT / "README.md", *(page for page in ROOT.glob("docs/**/*.md") if page.name != "architecture.md")]
    code = [part for page in pages for part in re.findall(r"```.*?```|`[^`]+`", page.read_text("utf-8"), re.DOTALL)]
    return set(re.findall(r"\w+", " ".join(code)))


def note_on(key, member=None, owner=None):
    """`UNSHOWN`, unless a page names this member, or the API reference prints a docstring for it."""
    has_docstring = isinstance(member, property | functools.cached_property) or inspect.isroutine(member)
    is_listed = re.search(rf"^\s*{key}:", inspect.getdoc(owner) or "", re.MULTILINE) if owner else False
    is_shown = key in SPECIAL or key in words_of_the_manual() or is_listed or (has_docstring and member.__doc__)
    return "" if is_shown else UNSHOWN


def is_ours(thing):
    return str(getattr(thing, "__module__", "")).partition(".")[0] == "mate"


def signature_of(function):
    """Without annotations, which print differently from one Python to the next."""
    parameters = inspect.signature(function).parameters.values()
    text = str(inspect.Signature([each.replace(annotation=each.empty) for each in parameters if each.name != "self"]))
    return re.sub(r" at 0x\w+", "", text).replace(str(Path(mate.__file__).parent), "...")


def lines_of_class(name, cls):
    """What it has from other libraries is theirs to promise, and what it has from a public base is listed there."""
    lines = set(all_lines_of_class(name, cls))
    for module, base in itertools.product(map(importlib.import_module, MODULES), cls.__mro__[1:]):
        if is_ours(base) and base.__name__ in module.__all__ and getattr(module, base.__name__) is base:
            lines -= set(all_lines_of_class(name, base))
            lines.add(f"{name} is a {module.__name__}.{base.__name__}")
    return lines


def all_lines_of_class(name, cls):
    foreign = {base.__name__ for own in cls.__mro__ if is_ours(own) for base in own.__bases__ if not is_ours(base)}
    yield from (f"{name} is a {base}" for base in foreign - {"object", "Generic", "ABC"})
    if issubclass(cls, enum.Enum):
        yield from (f"{name}.{member.name} = {member.value!r}" for member in cls)
    members = {}
    for base in filter(is_ours, reversed(cls.__mro__)):
        members |= dict.fromkeys(inspect.get_annotations(base)) | dict(vars(base))
    for key, member in members.items():
        if key.startswith("_") and key not in SPECIAL:
            continue
        note = note_on(key, member, cls)
        if inspect.isfunction(member) or isinstance(member, classmethod | staticmethod):
            yield f"{name}.{key}{signature_of(getattr(cls, key))}{note}"
        else:
            yield f"{name}.{key}{note}"
            if getattr(member, "fset", None):
                yield f"{name}.{key} (assignable){note}"


def lines_of_object(name, thing):
    yield from lines_of_class(name, type(thing))
    yield from lines_of_attributes(name, thing)


def lines_of_attributes(name, thing):
    keys = [key for key in getattr(thing, "__dict__", ()) if not key.startswith("_")]
    yield from (f"{name}.{key}{note_on(key, owner=type(thing))}" for key in keys)


def lines_of_module(module):
    for key in module.__all__:
        name, thing = f"{module.__name__}.{key}", getattr(module, key)
        if module is not mate and thing is getattr(mate, key, None):
            yield f"{name} is mate.{key}"
        elif module.__name__ == "mate.legacy":  # its members are the original's, which tests/legacy holds it to
            yield name
        elif inspect.isclass(thing) and is_ours(thing):
            is_made_by_us = issubclass(thing, enum.Enum | Exception | mate.States | mate.PolicyContext)
            yield name if is_made_by_us else name + signature_of(thing)
            yield from lines_of_class(name, thing)
        else:
            yield name + signature_of(thing) if inspect.isfunction(thing) and is_ours(thing) else name


def lines_of_results():
    """Of the objects that users are handed, and don't make."""
    envs = {maker: getattr(mate, maker)() for maker in ("make", "make_vec", "parallel_env")}
    for maker, env in envs.items():
        env.reset(seed=0)
        yield from lines_of_object(f"mate.{maker}()", env)
    yield from lines_of_class("mate.env()", type(mate.env()))  # its attributes are PettingZoo's
    match = mate.run_match("1v1-0", "random", "random", episodes=2, max_episode_steps=2)
    yield from lines_of_object("mate.run_match()", match)
    yield from lines_of_object("mate.run_match().length", match.length)
    tournament = mate.run_tournament(["random"], ["random"], config="1v1-0", episodes=2, max_episode_steps=2)
    yield from lines_of_object("mate.run_tournament()", tournament)
    yield from lines_of_object("mate.run_tournament().compare()", tournament.compare("random", "random"))
    yield from lines_of_object("mate.run_tournament().aggregate()[label]", tournament.aggregate()["random"])
    yield from lines_of_object("mate.hindsight()", mate.hindsight("1v1-0", episodes=1, max_episode_steps=2))
    states = envs["make_vec"].get_states()
    for part in ("cameras", "targets", "obstacles"):
        yield from lines_of_object(f"mate.States.{part}", getattr(states, part))
    for part in ("camera", "target", "obstacle"):
        yield from lines_of_object(f"mate.Config.{part}", getattr(mate.Config(), part))
    yield from lines_of_class("an overlay's canvas", Canvas)
    yield from lines_of_class("a task's rng", Draws)
    yield from (f"id {id}" for id, spec in gym.registry.items() if str(spec.entry_point).startswith("mate."))


def lines_of_agents():
    """Of what an agent has only once it is reset."""
    observations, _ = mate.make().reset(seed=0)
    for base, team in zip((mate.CameraAgentBase, mate.TargetAgentBase), observations, strict=True):
        agent = type("Idle", (base,), {"act": lambda self, *_: self.DEFAULT_ACTION})(seed=0)
        agent.reset(team[0])
        yield from lines_of_attributes(f"mate.{base.__name__}", agent)
        yield from lines_of_attributes(f"mate.{base.__name__}.state", agent.state)
        yield from (
            f"the difference of two states.{key}"
            for key in ("norm", "angle")
            if hasattr(agent.state - agent.state, key)
        )


def lines_of_adapter(file):
    """From the source of a module or package, as no one environment can hold every framework."""
    sources = file.glob("*.py") if file.is_dir() else [file]
    body = [node for source in sources for node in ast.parse(source.read_text(encoding="utf-8")).body]
    lists = [node.value for node in body if ast.unparse(node).startswith("__all__ =")]
    for key in ast.literal_eval(lists[0]) if lists else ():
        yield (name := f"mate.integrations.{file.stem}.{key}")
        for definition in (node for node in body if getattr(node, "name", "") == key):
            yield from (f"{name} is a {ast.unparse(base)}" for base in getattr(definition, "bases", ()))
            for node in ast.walk(definition):
                if isinstance(node, ast.FunctionDef) and (node.name == "__init__" or not node.name.startswith("_")):
                    for argument in ast.walk(node.args):
                        argument.annotation = None
                    method = "" if node is definition else f".{node.name}"
                    yield f"{name}{method}({ast.unparse(node.args)})"
                elif isinstance(getattr(node, "ctx", 0), ast.Store) and re.fullmatch(
                    r"self\.[a-z]\w*", ast.unparse(node)
                ):
                    yield f"{name}.{node.attr}{note_on(node.attr)}"


def lines_of_command(parser):
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for command in action.choices.values():
                yield from lines_of_command(command)
            continue
        settings = {key: getattr(action, key) for key in ("nargs", "const", "default")}
        settings |= {"choices": action.choices and list(action.choices), "required": action.required or None}
        shown = [f"{key}={value!r}" for key, value in settings.items() if value not in (None, argparse.SUPPRESS)]
        yield " ".join(["$", parser.prog, *(action.option_strings or [action.dest.upper()]), *shown])


def public_lines():
    lines = {*lines_of_results(), *lines_of_agents(), *lines_of_command(build_parser())}
    for module in MODULES:
        lines.update(lines_of_module(importlib.import_module(module)))
    for file in Path(mate.__file__).parent.glob("integrations/[a-z]*"):
        lines.update(lines_of_adapter(file))
    return sorted(lines)


def promises(lines):
    """What the manual shows now, and what it once showed and is still there."""
    recorded = set(RECORD.read_text(encoding="utf-8").splitlines())
    return {plain for line in lines if (plain := line.removesuffix(UNSHOWN)) == line or plain in recorded}


if __name__ == "__main__":
    RECORD.write_text("".join(f"{line}\n" for line in sorted(promises(public_lines()))), encoding="utf-8")
