"""The expert cameras. What they share with all built-in agents is tested with those."""

import numpy as np
import pytest

import mate
from mate.config.generator import generate
from tests.agents.scenes import CAMERA_LIMITS, WAREHOUSES, begun, camera_view, polar
from tests.core.plain_rules import wrapped

LOSSY = mate.WrapperSpec(mate.RandomMessageDropout, 0.5)
LATE = mate.WrapperSpec(mate.ExtraCommunicationDelays, 3)
SILENT = mate.WrapperSpec(mate.NoCommunication)
BLURRED = mate.WrapperSpec(mate.PartialObservation, team="camera", miss_rate=0.2, position_noise=10.0)


def coverage(cameras, config="4v8-9", targets="greedy", wrappers=(), episodes=6, steps=300):
    return mate.run_match(config, cameras, targets, episodes, 7, wrappers, max_episode_steps=steps).coverage_rate.mean


def test_they_cover_most_targets_of_the_default_map():
    assert coverage("expert", steps=1000) > 0.82


@pytest.mark.parametrize(
    "game",
    [
        *({"targets": targets} for targets in ("random", "naive", "heuristic", "expert")),
        *({"wrappers": [wrapper]} for wrapper in (LOSSY, LATE, SILENT, BLURRED)),
        {"config": "1v2-0", "episodes": 20},
        {"config": "8v8-9", "episodes": 3},
        {"config": generate(5, 11, 6), "episodes": 3},
    ],
)
def test_they_beat_greedy_and_heuristic_cameras(game):
    assert coverage("expert", **game) > max(coverage("greedy", **game), coverage("heuristic", **game)) + 0.03


def test_silence_hurts_more_than_lost_or_late_messages():
    lossy, late, silent = (coverage("expert", wrappers=[wrapper]) for wrapper in (LOSSY, LATE, SILENT))
    assert min(lossy, late) > silent + 0.08


def test_objects_talk_like_the_compiled_agent_over_a_bad_channel():
    subclass = type("Unchanged", (mate.ExpertCameraAgent,), {})
    game = {"wrappers": [LOSSY, LATE, BLURRED], "episodes": 1, "steps": 60}
    assert coverage(subclass, **game) == coverage("expert", **game)


@pytest.mark.parametrize("side", [-1, 1])
def test_a_camera_turns_to_a_target_that_only_a_teammate_sees(side):
    place = polar(500, 70 * side)
    views = [camera_view([None], index=0, cameras=2), camera_view([place], index=1, cameras=2, place=(-900, 0))]
    listener, witness = (begun(mate.ExpertCameraAgent(seed=0), view) for view in views)
    listener.observe(views[0])
    witness.observe(views[1])
    listener.receive_responses(witness.send_responses())
    assert listener.act(views[0])[0] * side > 0


def test_a_camera_searches_where_it_has_not_looked():
    agent, heading, headings = begun(mate.ExpertCameraAgent(seed=0), camera_view()), 0.0, set()
    for _ in range(300):
        heading = wrapped(heading + agent.act(camera_view(heading=heading))[0])
        headings.add(heading // 90)
    assert len(headings) == 4


@pytest.mark.parametrize(
    "sections",
    [
        {"camera": {"min_viewing_angle": 180}},
        {"camera": {"min_viewing_angle": 0.5, "rotation_step": 180, "zooming_step": 180}},
        {"camera": {"max_sight_range": 1, "radius": 0, "rotation_step": 0.01, "zooming_step": 0.01}},
        {"camera": {"location": WAREHOUSES[[0, 0]].tolist(), "radius": 0}},
        {"target": {"step_size": 900}, "obstacle": {"transmittance": 1.0}},
        {"target": {"step_size": 0.01}, "targets_start_with_cargoes": False},
    ],
)
@pytest.mark.filterwarnings("ignore:.*obstacle")
def test_actions_are_within_bounds_on_odd_maps(sections):
    env = mate.MultiCamera(mate.make("MATE-2v4-9-v0", dtype=np.float64, **sections))
    cameras = mate.ExpertCameraAgent(seed=0).spawn(env.num_cameras)
    observations, _ = env.reset(seed=0)
    mate.group_reset(cameras, observations)
    for _ in range(40):
        actions = mate.group_step(env, cameras, observations)
        assert ((env.action_space.low <= actions) & (actions <= env.action_space.high)).all()
        observations, _, terminated, _, _ = env.step(actions)
        if terminated:
            break


@pytest.mark.parametrize("scale", [0.0, -1.0, 1e300, np.nan])
@pytest.mark.parametrize("key", ["step", "planned_at", "plan", "observation"])
def test_a_garbled_letter_does_no_harm(key, scale):
    views = [camera_view([(300, 50)], index=index, cameras=2, place=(0, 200 * index)) for index in range(2)]
    reader, writer = (begun(mate.ExpertCameraAgent(seed=0), view) for view in views)
    for _ in range(6):
        reader.observe(views[0])
        writer.observe(views[1])
        (letter,) = writer.send_responses()
        letter[key] = letter[key] * scale
        reader.receive_responses([letter, writer.pack_message("hello", 0), writer.pack_message({key: "?"}, 0)])
        writer.act(views[1])
        assert (abs(reader.act(views[0])) <= CAMERA_LIMITS).all()


def test_a_map_that_is_too_large_is_refused():
    with pytest.raises(mate.MateError, match="up to 100 cameras and 200 targets, not 2 and 201"):
        mate.run_match(generate(2, 201, 0), "expert")
