"""Chooses poses for a team of cameras, so that together they cover many targets well."""

from typing import NamedTuple

import numpy as np

from mate.agents.heuristic.poses import (
    OUT_OF_REACH,
    POSES,
    cover_the_same,
    find_options,
    narrowest_angle,
    option_type,
    pose_at,
    tallies_type,
)
from mate.core.geometry import bearing
from mate.jit.decorators import inline, kernel
from mate.jit.memory import clear
from mate.jit.rng import below
from mate.jit.simd import maximum, where
from mate.jit.views import Record
from mate.utils.array_pool import aligned_record

_ORDERS = 32
_NO_OPTION = -1
_ANSWER_BITS = 6
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)  # for Fibonacci hashing

_PICKER = np.dtype(
    [("camera", "i8"), ("options", "i8"), ("narrowest", "f8"), ("heading", "f8"), ("pick", "i8"), ("best_pick", "i8")]
)
POSE = np.dtype([("orientation", "f8"), ("viewing_angle", "f8"), ("is_set", "?")], align=True)


class Workspace(NamedTuple):
    """The planner's scratch space, for one thread."""

    tallies: np.ndarray  # one record
    pickers: np.ndarray  # the cameras that have a target within reach
    orders: np.ndarray  # (`_ORDERS`, pickers)
    options: np.ndarray  # (pickers, options)
    total: np.ndarray  # one option, with all that is covered so far
    answers: np.ndarray  # for each picker, a hash table of picks, by what was covered before them

    @classmethod
    def for_team(cls, cameras: int, targets: int) -> "Workspace":
        option = option_type(targets)
        answer = np.dtype([("is_known", "i8"), ("pick", "i8"), ("gain", "i8"), ("cover", option["cover"])])
        return cls(
            aligned_record(tallies_type(targets)),
            np.empty(cameras, _PICKER),
            np.empty((_ORDERS, cameras), np.uintp),
            np.empty((cameras, POSES + 1), option),
            np.empty(1, option),
            np.empty((cameras, 2**_ANSWER_BITS), answer),
        )


@inline
def _count_new(option: Record, total: Record) -> int:
    count = 0
    for word in range(len(option.cover)):
        new = option.cover[word] & ~total.cover[word]
        while new:
            new, count = new & (new - 1), count + 1
    return count


@inline
def _find_best_option(options: np.ndarray, count: int, total: Record, answer: Record) -> None:
    pick, pose, most, gain = _NO_OPTION, 0, 0.0, 0
    for index in range(count):  # without branches, which would often be guessed wrong
        option, new = options[index], _count_new(options[index], total)
        worth = option.score + new
        is_best = (worth > most) | ((worth == most) & (option.pose < pose))
        pick, pose, gain = where(is_best, index, pick), where(is_best, option.pose, pose), where(is_best, new, gain)
        most = maximum(worth, most)
    answer.is_known, answer.pick, answer.gain = True, pick, gain
    for word in range(len(total.cover)):
        answer.cover[word] = total.cover[word]


@inline
def _take_best_option(workspace: Workspace, picker: np.uintp) -> int:
    """Returns how many targets it newly covers. Most orders ask a camera what an earlier order has asked."""
    options, total = workspace.options[picker], workspace.total[0]
    answer = workspace.answers[picker, np.uint64(total.cover[0]) * _GOLDEN >> np.uint64(64 - _ANSWER_BITS)]
    if not (answer.is_known and cover_the_same(answer, total)):
        _find_best_option(options, workspace.pickers[picker].options, total, answer)
    workspace.pickers[picker].pick = answer.pick
    for word in range(len(total.cover) if answer.pick != _NO_OPTION else 0):
        total.cover[word] |= options[np.uintp(answer.pick)].cover[word]
    return answer.gain


@inline
def _picked(workspace: Workspace, picker: int) -> tuple[int, float]:
    """The pose and its score. Where all poses score nothing, they tie, and the first wins."""
    pick = workspace.pickers[picker].pick
    return (
        (0, 0.0)
        if pick == _NO_OPTION
        else (workspace.options[picker, pick].pose, workspace.options[picker, pick].score)
    )


@inline
def _draw_orders(orders: np.ndarray, state: Record, count: int) -> None:
    """Each order is a shuffle of the one before. They are drawn ahead, as the picks would wait for each draw."""
    for number in range(len(orders)):
        order = orders[number]
        for turn in range(count):
            order[turn] = orders[number - 1, turn] if number else np.uintp(turn)
        for turn in range(count):
            other = np.uintp(turn + below(state, count - turn))
            order[turn], order[other] = order[other], order[turn]


@inline
def _try_order(workspace: Workspace, order: np.ndarray, count: int) -> float:
    """Let each camera greedily pick a pose, in turn. Returns the total score."""
    clear(workspace.total)
    worth = 0.0
    for turn in range(count):
        worth += _take_best_option(workspace, order[turn])
    for picker in range(count):  # not in turn, so that equal picks have exactly equal sums
        worth += _picked(workspace, picker)[1]
    return worth


@inline
def _effort(workspace: Workspace, cameras: np.ndarray, count: int) -> float:
    """The steps that the cameras need to reach their picks, if none turns through ±180°."""
    steps = 0.0
    for index in range(count):
        picker = workspace.pickers[index]
        camera, (heading, angle) = cameras[picker.camera], pose_at(picker.narrowest, _picked(workspace, index)[0])
        turn, zoom = abs(heading - picker.heading), abs(angle - camera.viewing_angle)
        steps += max(turn / camera.rotation_step, zoom / camera.zooming_step)
    return steps


@kernel
def plan(workspace: Workspace, state: Record, cameras: np.ndarray, targets: np.ndarray, poses: np.ndarray) -> None:
    """Set a `POSE` for each of the `cameras` that has a seen target within reach.

    `cameras` are private rows, of which those with no sight are left out, and `targets` are slots.
    """
    count = 0
    for index in range(len(cameras)):
        picker, camera = workspace.pickers[count], cameras[index]
        picker.options = find_options(camera, targets, workspace.tallies[0], workspace.options[count])
        if picker.options != OUT_OF_REACH:
            picker.camera, picker.narrowest = index, narrowest_angle(camera)
            picker.heading = bearing(camera.sight_x, camera.sight_y)
            poses[index].is_set = True
            clear(workspace.answers[count])
            count += 1

    most, least, orders = -1.0, np.inf, workspace.orders[: _ORDERS if count > 1 else count]
    _draw_orders(orders, state, count)
    for number in range(len(orders)):
        worth = _try_order(workspace, orders[number], count)
        is_new = False
        for index in range(count):
            is_new |= workspace.pickers[index].pick != workspace.pickers[index].best_pick
        effort = _effort(workspace, cameras, count) if worth > most or (is_new and worth == most) else np.inf
        if worth > most or effort < least:
            most, least = worth, effort
            for index in range(count):
                workspace.pickers[index].best_pick = workspace.pickers[index].pick
                pose = poses[workspace.pickers[index].camera]
                pose.orientation, pose.viewing_angle = pose_at(
                    workspace.pickers[index].narrowest, _picked(workspace, index)[0]
                )
