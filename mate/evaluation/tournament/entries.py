"""The agents that enter a tournament, each with a label and one or more training runs."""

import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path

from mate.agents.registry import AgentLike
from mate.constants import Team
from mate.errors import MateError, shown
from mate.evaluation.notation import is_saved_agent, label_of
from mate.utils.files import is_file
from mate.utils.user_code import is_python_file, source_named_by

Agents = Mapping[str, AgentLike | Iterable[AgentLike]] | Iterable[AgentLike] | AgentLike
Entries = dict[str, list[AgentLike]]  # each label's runs

DEFAULT_FIELD = ("random", "naive", "greedy", "heuristic", "expert")
_MAX_AGENTS = 64  # of a team
_MAX_LABEL = 1000  # characters. A table is padded to its longest


def entries_of(agents: Agents, team: Team) -> Entries:
    """In a list, ``"LABEL=AGENT"`` gives a label, and agents with the same such label are one method's runs."""
    named: list[tuple[str | None, list[AgentLike]]]
    if isinstance(agents, Mapping):
        named = [(str(label), _listed(runs)) for label, runs in agents.items()]
    else:
        named = [(label, [agent]) for label, agent in map(split_label, _listed(agents))]
    count = len({label for label, _ in named} - {None}) + sum(label is None for label, _ in named)
    if not 0 < count <= _MAX_AGENTS:
        raise MateError(f"a tournament takes at least one and at most {_MAX_AGENTS} {team.label} agents, not {count}")
    entries: Entries = {}
    unlabelled: set[str] = set()
    for given, runs in named:
        label = checked_label(runs[0] if given is None else given)
        if not runs:
            raise MateError(f"the {team.label} agent {shown(label)} has no runs")
        if label in (entries if given is None else unlabelled):
            raise MateError(
                f"two {team.label} agents are called {shown(label)}; "
                "write LABEL=AGENT, or in Python pass a dict by labels"
            )
        entries.setdefault(label, []).extend(runs)
        unlabelled |= {label} if given is None else set()
    return entries


def checked_label(named: object) -> str:
    """The label of an agent or a condition."""
    if not 0 < len(label := label_of(named)) <= _MAX_LABEL:
        raise MateError(f"a label has from 1 to {_MAX_LABEL:,} characters, and {shown(label)} has {len(label):,}")
    return label


def split_label(agent: AgentLike) -> tuple[str | None, AgentLike]:
    """The label in ``LABEL=AGENT``, if any, and the agent. An existing path stays whole: ``lr=0.1/agent.npz``."""
    if isinstance(agent, list | tuple):
        raise MateError('training runs go under a label, as in {"ours": [first, second]}')
    if not isinstance(agent, str) or _names_a_file(agent):
        return None, agent
    for sign in re.finditer("=", agent.partition("{")[0][:_MAX_LABEL]):  # a label may hold one too, as may a path
        label, rest = agent[: sign.start()].strip(), agent[sign.end() :].strip()
        is_missing_file = Path(label).name != label and rest.endswith(".npz")
        if label and (_names_a_file(rest) or not ("=" in rest.partition("{")[0] or is_missing_file)):
            return label, rest
    return None, agent


def _names_a_file(agent: str) -> bool:
    source = source_named_by(agent)
    return is_saved_agent(agent) or (source is not None and is_python_file(source) and is_file(source))


def _listed(agents: Iterable[AgentLike] | AgentLike) -> list[AgentLike]:
    """Some policies, such as PyTorch's ``Sequential``, can be iterated over too."""
    if isinstance(agents, str | os.PathLike) or callable(agents) or not isinstance(agents, Iterable):
        return [agents]
    return list(agents)
