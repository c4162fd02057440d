"""What messages cost, and a match's bytes per step."""

import dataclasses
from pathlib import Path

import numpy as np
import pytest

import mate
from mate.engine.messaging.costs import content_cost
from tests.wrappers.talkers import as_objects

SAVED = Path(__file__).parents[1] / "agents" / "data"
BRIEF = {"config": "4v8-9", "episodes": 2, "max_episode_steps": 12}


@dataclasses.dataclass(slots=True)
class Sighting:
    place: tuple
    label: str


def cyclic():
    content = [1.0]
    content.append(content)
    return content


@pytest.mark.parametrize(
    ("content", "cost"),
    [
        (None, 0),
        (True, 4),
        ("größe", 7),
        (b"abc", 3),
        (np.zeros((2, 3)), 24),
        (np.array(["ab", "c"]), 3),
        (np.float16(1), 4),
        ({"a long key": 1, "set": {1, 2}, "none": None}, 12),
        ({3: 1.0, (1.5, 2.5): None, "t3": None, 33 * "a": None}, 8 + 8 + 2 + 33),  # these keys are data
        (3 * [[1, 2.0]], 24),
        (Sighting((1, 2), "t3"), 10),
        (cyclic(), 4),
    ],
    ids=lambda value: type(value).__name__,
)
def test_the_cost_of_a_content(content, cost):
    assert content_cost(content) == cost


class Sender(mate.CameraAgentBase):
    """Camera 0 broadcasts 3 numbers twice, and each writes a word to camera 1."""

    def send_requests(self):
        return [self.pack_message(np.ones(3)) for _ in range(2 * (self.index == 0))]

    def send_responses(self):
        return [self.pack_message({"word": "hello"}, recipient=1)]

    def act(self, observation, info=None, deterministic=None):
        return self.DEFAULT_ACTION


@pytest.mark.parametrize("wrappers", [[], [mate.NoCommunication]], ids=["delivered", "lost"])
def test_a_broadcast_counts_once_and_so_does_what_is_lost(wrappers):
    result = mate.run_match(camera_agent=Sender(), target_agent="random", wrappers=wrappers, **BRIEF)
    assert result.camera_bytes_per_step.values.tolist() == 2 * [2 * 12 / 4 + 5]
    assert result.target_bytes_per_step.values.tolist() == [0, 0]


@pytest.mark.parametrize("name", ["Greedy", "Heuristic", "Expert"])
def test_a_built_in_agent_pays_the_same_compiled_and_as_objects(name):
    kinds = [getattr(mate, f"{name}{team}Agent") for team in ("Camera", "Target")]
    # Fast targets that start empty-handed soon have news of warehouses.
    match = {"config": "4v8-9", "episodes": 1, "max_episode_steps": 60, "num_cargoes_per_target": 4}
    match["target"] = {"step_size": 400, "location_random_range": 8 * [[-900, 900, -900, 900]]}
    match["obstacle"] = None
    compiled = mate.run_match(camera_agent=kinds[0](), target_agent=kinds[1](), **match)
    objects = mate.run_match(camera_agent=as_objects(kinds[0]), target_agent=as_objects(kinds[1]), **match)
    for metric in ("camera_bytes_per_step", "target_bytes_per_step"):
        assert compiled[metric].mean == objects[metric].mean > 0


@pytest.mark.parametrize("team", ["camera", "target"])
def test_a_saved_agent_pays_for_its_notes(team):
    agent = SAVED / f"{team}-version-1.npz"
    costs = []

    def note(env, message):
        costs.append(content_cost(message.content) * (message.recipient == 0))
        return True

    noting = mate.WrapperSpec(mate.MessageFilter, note, team=team)
    result = mate.run_match(**{f"{team}_agent": agent}, wrappers=[noting], **BRIEF)
    assert result[f"{team}_bytes_per_step"].mean == sum(costs) / (2 * 12 * (4 if team == "camera" else 8)) > 0
