"""The manual's indices and sizes are those of the code, and its rows behave as its tables say."""

import re

import numpy as np
import pytest

import mate
from mate import layout
from mate.constants import Team
from tests.docs.pages import table_under

DEFAULT_MAP, OTHER_MAP = layout.Counts(4, 8, 9), layout.Counts(3, 17, 101)
ROWS = {"Cameras": layout.CAMERA_ROW, "Targets": layout.TARGET_ROW, "Obstacles": layout.OBSTACLE_ROW}


def indices_in(cell):
    numbers = [int(number) for number in re.findall(r"\d+", cell)]
    return list(range(numbers[0], numbers[-1] + 1))


def size_from(formula, counts):
    """The value of a sum such as ``22 + 5 T``."""
    letters = dict(zip("CTO", counts, strict=True))
    terms = [[letters.get(word) or int(word) for word in term.split()] for term in formula.split("+")]
    return sum(np.prod(term) for term in terms)


def check_parts(table, parts_on):
    """`parts_on(counts)` maps names to things with a start and a stop."""
    for counts in (DEFAULT_MAP, OTHER_MAP):
        spans = {name: (part.start, part.stop) for name, part in parts_on(counts).items()}
        spans["all"] = (0, max(stop for _, stop in spans.values()))
        assert [row["part"] for row in table] == list(spans)
        for row, (start, stop) in zip(table, spans.values(), strict=True):
            assert size_from(row["size"], counts) == stop - start
            assert counts != DEFAULT_MAP or row["on 4v8-9"] == f"[{start}:{stop}]"


@pytest.mark.parametrize("heading", ROWS)
def test_state_rows(heading):
    table = table_under("states.md", heading)
    shown = [(i, row["name"], row["private"] == "yes") for row in table for i in indices_in(row["index"])]
    columns = [column for column in ROWS[heading] for _ in range(column.width)]
    assert shown == [(i, column.name, column.private) for i, column in enumerate(columns)]


def test_header():
    table = table_under("observations.md", "The header")
    shown = [(i, row["name"]) for row in table for i in indices_in(row["index"])]
    assert shown == list(enumerate(column.name for column in layout.HEADER for _ in range(column.width)))


@pytest.mark.parametrize("team", Team)
def test_observation_parts(team):
    def parts_on(counts):
        slices = layout.observation_slices_of(team, *counts)
        return {name: part for name, part in slices.items() if part.step is None}

    check_parts(table_under("observations.md", f"A {team.label}'s observation"), parts_on)


def test_global_state_parts():
    check_parts(table_under("states.md", "The global state"), layout.state_parts)


@pytest.fixture(scope="module")
def episode():
    """Global states of targets that run for their goals, or else in turn for each warehouse."""
    env = mate.make("MultiAgentTracking-v0", num_cargoes_per_target=4, targets_start_with_cargoes=False)
    env.reset(seed=0)
    env.action_space.seed(0)
    states = [env.state()]
    warehouses = states[0][4:12].reshape(4, 2)
    for step in range(1500):
        targets = env.get_states().targets
        goals = np.where(targets.is_loaded[0], targets.goal_bits[0].argmax(axis=-1), step // 250 % 4)
        *_, terminated, _, _ = env.step((env.action_space.sample()[0], warehouses[goals] - targets.location[0]))
        states.append(env.state())
        if terminated:
            break
    return np.array(states)


def within(values, stated):
    config = mate.Config().camera
    stated = stated.replace("−", "-").replace("θ<sub>min</sub>", str(config.min_viewing_angle))
    match stated.split():
        case [low, "to", high]:
            return (float(low) <= values) & (values <= float(high))
        case [one, "or", other]:
            return np.isin(values, [float(one), float(other)])
        case [">", low]:
            return values > float(low)
        case ["≥", low]:
            return values >= float(low)
        case ["±R<sub>max</sub>"]:
            return abs(values) <= config.max_sight_range
    raise ValueError(f"unreadable range: {stated}")


@pytest.mark.parametrize("heading", ROWS)
def test_ranges_and_constants_hold_in_play(heading, episode):
    rows = layout.state_parts(DEFAULT_MAP)[heading.lower()].of(episode)
    for row in table_under("states.md", heading):
        values = rows[..., indices_in(row["index"])]
        assert within(values, row["range"]).all(), row["name"]
        assert (values == values[0]).all() == (row["constant"] == "yes"), row["name"]


def test_metrics_are_the_keys_of_the_info():
    _, info = mate.make("MultiAgentTracking-v0").reset(seed=0)
    assert {row["key"] for row in table_under("rewards.md", "Metrics")} == set(info)
