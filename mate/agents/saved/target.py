"""A saved target's memory, its network's input features, and its discrete actions."""

import math

import numpy as np

from mate.agents.observation_views import camera_slots, obstacle_slots_of_target, own_target
from mate.agents.saved.network import Sizes
from mate.agents.saved.script import SavedScript
from mate.agents.saved.sensing import direction, in_frame, record, unit, width
from mate.constants import MAP_LIMIT, MAP_WIDTH, NOWHERE, NUM_WAREHOUSES, WAREHOUSES, Team
from mate.core.cargo import warehouse_set
from mate.core.geometry import clip, cos_sin, length, shorten
from mate.core.occlusion import is_hidden
from mate.jit.decorators import inline, kernel
from mate.jit.stages import Stages
from mate.jit.views import Record, record_at

# A stake is the share of its bounty that a target thinks it still has. `empty` is a set of warehouses.
WALKER = record("step", "x", "y", "stake", "empty", "goal", "course_x", "course_y")
WATCHER = record("step", "x", "y", "ahead_x", "ahead_y", "sight_range", "cos_half_angle", "turning")
_TOKEN = record(
    *("is_known", "distance", "nearness", "ahead", "left", "freshness", "facing", "facing_left", "aim_ahead"),
    *("aim_left", "turning", "zoom", "angle_margin", "range_margin", "is_hidden", "aim_inward", "inward"),
    *("lead", "rival_distance", "rival_side", "rival_stake", "stakes_in_view", "stake"),
)
_HEADINGS = np.radians([0.0, 30.0, -30.0, 60.0, -60.0, 90.0, -90.0, 180.0])
_TURNS = np.column_stack([np.cos(_HEADINGS), np.sin(_HEADINGS)])
_WAIT, _LURE = len(_TURNS), len(_TURNS) + 1
OWN = np.dtype(
    [
        *record("one", "has_goal", "way_left", "centre_ahead", "centre_left", "wall_nearness", "is_slow").descr,
        *record("is_loaded", "stake", "has_stake", "team_stake", "share_empty", "last_ahead", "last_left").descr,
        *record("lateness", "danger").descr,
        ("danger_towards", "f8", (len(_TURNS),)),
    ]
)
_PROBE = 120.0  # how far off `danger_towards` looks
_LURE_DISTANCE = 100.0
_LATE = 4000  # steps


@kernel
def _take_notes(
    start: int, stop: int, observations: np.ndarray, active: np.ndarray, agent_states: np.ndarray, notes: np.ndarray
) -> None:
    for world in range(start, stop):
        for member in range(agent_states.shape[1] if active[world] else 0):
            observation, walker = observations[world, member], record_at(notes[world, member, 0], 0, WALKER)
            target, slots = own_target(observation), camera_slots(observation)
            walker.step, walker.x, walker.y = agent_states[world, member].steps, target.x, target.y
            walker.empty = int(walker.empty) | warehouse_set(target.empty_bits)
            goal = warehouse_set(target.goal_bits)
            if goal != walker.goal:
                walker.goal, walker.stake = goal, target.is_loaded
            is_exposed = False
            for index in range(len(slots)):
                if slots[index].seen:
                    watcher = record_at(notes[world, member, 1 + index], 0, WATCHER)
                    _follow(watcher, slots[index], walker.step)
                    is_exposed |= _sees(watcher, target.x, target.y, obstacle_slots_of_target(observation))
            # By default a bounty lasts for as long as it takes to cross the map.
            walker.stake = max(walker.stake - is_exposed * target.step_size / MAP_WIDTH, 0.0)


@inline
def _follow(watcher: Record, slot: Record, step: float) -> None:
    x, y, watcher.sight_range = direction(slot.sight_x, slot.sight_y)
    watcher.turning = in_frame(x, y, watcher.ahead_x, watcher.ahead_y)[1] if watcher.step == step - 1 else 0.0
    watcher.step, watcher.x, watcher.y, watcher.ahead_x, watcher.ahead_y = step, slot.x, slot.y, x, y
    watcher.cos_half_angle = cos_sin(slot.viewing_angle / 2)[0]


@inline
def faces(watcher: Record, x: float, y: float) -> bool:
    dx, dy = x - watcher.x, y - watcher.y
    ahead, square = dx * watcher.ahead_x + dy * watcher.ahead_y, dx * dx + dy * dy
    return (square <= watcher.sight_range**2) & (ahead > 0) & (ahead**2 >= square * watcher.cos_half_angle**2)


@inline
def _sees(watcher: Record, x: float, y: float, obstacles: np.ndarray) -> bool:
    return faces(watcher, x, y) and not is_hidden(obstacles, watcher.x, watcher.y, x, y)


@inline
def errand_of(walker: Record) -> int:
    """The cargo's goal, or else the nearest warehouse that may have more, or else `NOWHERE`."""
    wanted, nearest, least = int(walker.goal) if walker.goal else ~int(walker.empty), NOWHERE, math.inf
    for warehouse in range(NUM_WAREHOUSES):
        distance = length(WAREHOUSES[warehouse, 0] - walker.x, WAREHOUSES[warehouse, 1] - walker.y)
        if wanted >> warehouse & 1 and distance < least:
            nearest, least = warehouse, distance
    return nearest


@inline
def _set_course(walker: Record, mates: np.ndarray) -> float:
    """Head for the errand, or with none for the centre. Returns the way left."""
    for index in range(len(mates)):
        walker.empty = int(walker.empty) | int(record_at(mates[index], 0, WALKER).empty)
    goal = errand_of(walker)
    if goal == NOWHERE:
        walker.course_x, walker.course_y, _ = direction(-walker.x, -walker.y)
        return math.inf
    walker.course_x, walker.course_y, way = direction(WAREHOUSES[goal, 0] - walker.x, WAREHOUSES[goal, 1] - walker.y)
    return way


@inline
def _describe_camera(token: Record, watcher: Record, walker: Record, mates: np.ndarray, obstacles: np.ndarray) -> None:
    x, y, distance = direction(walker.x - watcher.x, walker.y - watcher.y)
    token.is_known, token.distance, token.nearness = 1.0, distance / 700 - 1, 1 / (1 + (distance / 250) ** 2)
    token.ahead, token.left = in_frame(-x, -y, walker.course_x, walker.course_y)
    token.freshness, token.stake = 1 / (1 + max(walker.step - watcher.step, 0.0) / 20), walker.stake
    token.facing, token.facing_left = in_frame(x, y, watcher.ahead_x, watcher.ahead_y)
    token.aim_ahead, token.aim_left = in_frame(watcher.ahead_x, watcher.ahead_y, walker.course_x, walker.course_y)
    token.turning, token.zoom = unit(watcher.turning * 12), 2 * watcher.cos_half_angle - 1
    token.angle_margin = unit(3 * (token.facing - watcher.cos_half_angle))
    token.range_margin = unit((watcher.sight_range - distance) / 300)
    token.is_hidden = is_hidden(obstacles, watcher.x, watcher.y, walker.x, walker.y)
    inward_x, inward_y, _ = direction(-watcher.x, -watcher.y)
    token.inward = x * inward_x + y * inward_y
    token.aim_inward = watcher.ahead_x * inward_x + watcher.ahead_y * inward_y

    # The teammate nearest to a camera is the rival for its attention.
    nearest, token.rival_side, token.rival_stake, token.stakes_in_view = MAP_WIDTH, 0.0, 0.0, 0.0
    for index in range(len(mates)):
        mate = record_at(mates[index], 0, WALKER)
        if mate.step > 0:
            token.stakes_in_view += 0.5 * (mate.stake > 0) * faces(watcher, mate.x, mate.y)
            mate_x, mate_y, away = direction(mate.x - watcher.x, mate.y - watcher.y)
            if away < nearest:
                nearest, token.rival_side, token.rival_stake = away, mate_x * x + mate_y * y, mate.stake
    token.lead, token.rival_distance = unit((nearest - distance) / 300), unit(nearest / 400 - 1)


@inline
def _describe_self(own: Record, walker: Record, target: Record, mates: np.ndarray, held: np.ndarray) -> None:
    own.one, own.is_slow, own.is_loaded = 1.0, 2 * target.capacity - 3, target.is_loaded
    own.stake, own.has_stake, own.team_stake, own.share_empty = walker.stake, walker.stake > 0, 0.0, 0.0
    own.centre_ahead, own.centre_left = in_frame(
        -walker.x / MAP_LIMIT, -walker.y / MAP_LIMIT, walker.course_x, walker.course_y
    )
    own.lateness = min(walker.step / _LATE, 2.0)
    own.wall_nearness = unit((max(abs(walker.x), abs(walker.y)) - 800) / 200)
    own.last_ahead, own.last_left = in_frame(
        held[0] / target.step_size, held[1] / target.step_size, walker.course_x, walker.course_y
    )
    for index in range(len(mates)):
        own.team_stake += 2 * record_at(mates[index], 0, WALKER).stake / len(mates)
    for warehouse in range(NUM_WAREHOUSES):
        own.share_empty += (int(walker.empty) >> warehouse & 1) / NUM_WAREHOUSES


@inline
def is_watched(notes: np.ndarray, obstacles: np.ndarray, x: float, y: float) -> bool:
    """Whether a camera would see a point, had none moved since it was last seen."""
    x, y, is_seen = clip(x, -MAP_LIMIT, MAP_LIMIT), clip(y, -MAP_LIMIT, MAP_LIMIT), False
    for row in range(1, len(notes)):
        is_seen = is_seen or _sees(record_at(notes[row], 0, WATCHER), x, y, obstacles)
    return is_seen


@inline
def _towards_a_camera(notes: np.ndarray, walker: Record, speed: float) -> tuple[float, float]:
    """The move to where the nearest known camera would have to turn its back on the warehouses to look."""
    least, move = math.inf, (0.0, 0.0)
    for row in range(1, len(notes)):
        watcher = record_at(notes[row], 0, WATCHER)
        inward_x, inward_y, _ = direction(-watcher.x, -watcher.y)
        dx, dy = watcher.x + _LURE_DISTANCE * inward_x - walker.x, watcher.y + _LURE_DISTANCE * inward_y - walker.y
        if watcher.step > 0 and dx * dx + dy * dy < least:
            least, move = dx * dx + dy * dy, shorten(dx / 5, dy / 5, speed)
    return move


@kernel
def _describe(
    start: int,
    stop: int,
    observations: np.ndarray,
    due: np.ndarray,
    notes: np.ndarray,
    mates: np.ndarray,
    held: np.ndarray,
    tokens: np.ndarray,
    owns: np.ndarray,
    moves: np.ndarray,
) -> None:
    for world in range(start, stop):
        for member in range(due.shape[1]):
            if not due[world, member]:
                continue
            observation, known, team = observations[world, member], notes[world, member], mates[world, member]
            target, obstacles = own_target(observation), obstacle_slots_of_target(observation)
            walker, own = record_at(known[0], 0, WALKER), record_at(owns[world, member], 0, OWN)
            way = _set_course(walker, team)
            own.has_goal, own.way_left = way < math.inf, min(way / MAP_LIMIT, 2.0) - 1
            _describe_self(own, walker, target, team, held[world, member])
            for index in range(tokens.shape[2]):
                watcher = record_at(known[1 + index], 0, WATCHER)
                if watcher.step > 0:
                    token = record_at(tokens[world, member, index], 0, _TOKEN)
                    _describe_camera(token, watcher, walker, team, obstacles)

            options = moves[world, member]
            own.danger = is_watched(known, obstacles, walker.x, walker.y)
            for turn in range(len(_TURNS)):
                x, y = in_frame(walker.course_x, walker.course_y, _TURNS[turn, 0], -_TURNS[turn, 1])
                own.danger_towards[turn] = is_watched(known, obstacles, walker.x + _PROBE * x, walker.y + _PROBE * y)
                options[turn, 0], options[turn, 1] = target.step_size * x, target.step_size * y
            options[_WAIT, 0] = options[_WAIT, 1] = 0.0
            options[_LURE, 0], options[_LURE, 1] = _towards_a_camera(known, walker, target.step_size)


class TargetScript(SavedScript):
    """Its features place each camera relative to its course. It walks on, turns aside, waits, or acts as a decoy."""

    TEAM = Team.TARGET
    FEATURES = "target features 1"
    SIZES = Sizes(width(_TOKEN), width(OWN), _LURE + 1)

    def _add_take_notes(self, stages: Stages, observations: np.ndarray, active: np.ndarray) -> None:
        stages.add(_take_notes, observations, active, self.agent_states, self._notes, cost=self._cost(30))

    def _add_describe(self, stages: Stages, observations: np.ndarray) -> None:
        known, filled = (self._notes, self._mates, self._held), (self._tokens, self._own, self._moves)
        stages.add(_describe, observations, self._due, *known, *filled, cost=self._cost(500))
