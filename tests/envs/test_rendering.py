"""Frames of real episodes, on every kind of environment."""

import copy
import io
import pickle

import gymnasium as gym
import imageio_ffmpeg
import numpy as np
import pytest
from PIL import Image

import mate
from tests.forks import python
from tests.rendering.worlds import changes, colors_at

SIZE = 200
RED = [255, 0, 0]


def small(env):
    env.set_render_size(SIZE)
    return env


def drawn(maker=mate.make, **arguments):
    return small(maker(render_mode="rgb_array", **arguments))


def actions_at(step):
    rng = np.random.default_rng(step)
    return rng.uniform(-5, 5, (4, 2)), rng.uniform(-20, 20, (8, 2))


def red_dot(env, canvas):
    canvas.circle((300 * canvas.env_index, 10 * np.max(env.episode_step)), 40, fill="red")


def test_all_kinds_draw_the_same_picture():
    single, vector = small(gym.make("MATE-v0", render_mode="rgb_array")), drawn(gym.make_vec, id="MATE-v0", num_envs=3)
    zoo, turns = drawn(mate.parallel_env), drawn(mate.env)
    for env in (single, zoo, turns):
        env.reset(seed=6)
    vector.reset(seed=5)
    for step in range(8):
        cameras, targets = actions_at(step)
        single.step((cameras, targets))
        vector.step((np.stack([cameras] * 3), np.stack([targets] * 3)))
        zoo.step(dict(zip(zoo.agents, [*cameras, *targets], strict=True)))
        for action in [*cameras, *targets]:
            turns.step(action)

    frame, frames = single.render(), vector.render()
    assert (frame.shape, frame.dtype) == ((SIZE, SIZE, 3), np.uint8)
    assert [np.array_equal(frame, each) for each in frames] == [False, True, False]
    for other in (zoo.render(), turns.render(), vector.render(env_index=1)):
        assert np.array_equal(frame, other)
    for env in (single, vector, zoo, turns):
        assert env.render_mode == "rgb_array"
        assert (env.metadata["render_modes"], env.metadata["render_fps"]) == (["human", "rgb_array"], 60)
        env.close()
        env.close()


def test_rendering_changes_no_episode_and_no_random_stream():
    def play(env, draws):
        env = mate.SingleCamera(mate.RandomMessageDropout(mate.PartialObservation(env, "both", 0.9, 0.3, 20), 0.3))
        env = mate.RenderCommunication(env) if draws else env
        record = [env.reset(seed=3)[0]]
        for step in range(30):
            if draws:
                env.set_render_observer([None, "camera_1", "target_2"][step % 3])
                env.render()
            observation, reward, _, truncated, _ = env.step(actions_at(step)[0][0])
            record += [observation, [reward], env.state(), env.reset()[0] if truncated else []]
        return np.concatenate([*record, [env.np_random.random()]])

    assert np.array_equal(play(drawn(max_episode_steps=12), True), play(mate.make(max_episode_steps=12), False))


@pytest.mark.parametrize(("config", "seed"), [("4v8-9", 0), ("4v8-9", 1), ("8v8-9", 2), ("2v4-9", 3), ("1v1-0", 4)])
def test_a_place_is_lit_if_the_engine_would_track_a_target_there(config, seed):
    rng = np.random.default_rng(seed)
    settings = {"config": config, "obstacle": {"transmittance": 0.0}} if config.endswith("9") else {"config": config}
    env = mate.make(render_mode="rgb_array", **settings)
    env.reset(seed=seed)
    states = env.get_states()
    cameras = states.cameras.location[0]
    inward = np.degrees(np.arctan2(-cameras[:, 1], -cameras[:, 0]))
    states.cameras.orientation[0] = inward + rng.uniform(-40, 40, len(cameras))
    states.targets.location[0] = (925, 925)
    env.set_states(states)
    frame = env.render()

    # Each place is tried with a ring of neighbours, and judged only if the edge of the light is not among them.
    places = rng.uniform(-820, 820, (500, 2))
    discs = [*((*place, 75) for place in cameras), *states.obstacles.array[0]]
    for x, y, radius in discs:
        places = places[np.hypot(*(places - (x, y)).T) > radius + 15]
    turns = np.radians(np.arange(0, 360, 45))
    spots = places[:, None] + 7 * np.column_stack([np.cos(turns), np.sin(turns)])
    probes = mate.MultiCamera(mate.make_vec(num_envs=spots.size // 2, **settings))
    probes.reset(options={"state": env.state()})
    moved = probes.get_states()
    moved.targets.location[:, 0] = spots.reshape(-1, 2)
    mask = mate.observation_slices_of("camera", env.num_cameras, env.num_targets, env.num_obstacles)["opponent_mask"]
    tracked = probes.set_states(moved)[..., mask][..., 0].any(axis=1).reshape(len(places), -1)

    red, _, blue = colors_at(frame, places).T
    lit, inside, outside = red > blue + 15, tracked.all(axis=1), ~tracked.any(axis=1)
    assert min(inside.sum(), outside.sum()) > 20
    assert lit[inside].all()
    assert not lit[outside].any()


def test_an_observer_sees_what_its_wrappers_give_it():
    def drawn_targets(*wrappers):
        env = mate.make(render_mode="rgb_array", wrappers=wrappers)
        env.set_render_observer("camera_2")
        env.reset(seed=0)
        env.step((np.zeros((4, 2)), np.zeros((8, 2))))
        observation = env.step((np.zeros((4, 2)), np.zeros((8, 2))))[0][0][2]
        slots = observation[mate.observation_slices_of("camera", 4, 8, 9)["opponent_states_with_mask"]].reshape(8, 5)
        frame, truth = env.render(), env.get_states().targets.location[0]
        around = np.array([(21, 0), (-21, 0)])  # inside a marker, beside its number

        def has_marker(places):
            return (colors_at(frame, places[:, None] + around) == (102, 112, 130)).all(axis=-1).any(axis=-1)

        return slots[:, 4] > 0, has_marker(np.where(slots[:, 4:] > 0, slots[:, :2], truth)), has_marker(truth)

    seen, painted, _ = drawn_targets()
    assert not seen.all()
    assert painted.tolist() == seen.tolist()
    seen, painted, _ = drawn_targets(mate.EnhancedObservation)
    assert seen.all()
    assert painted.all()
    noise = mate.WrapperSpec(mate.PartialObservation, sight_scale=1.0, position_noise=150)
    seen, painted, painted_in_truth = drawn_targets(mate.EnhancedObservation, noise)
    assert painted[seen].all()
    assert not painted_in_truth[seen].all()


def test_callbacks_draw_in_map_coordinates_and_follow_the_environment():
    envs = drawn(mate.make_vec, num_envs=2)
    envs.add_render_callback("dot", red_dot)
    envs = mate.FrameSkip(mate.MultiCamera(envs), 20)
    envs.reset(seed=0)
    twin = pickle.loads(pickle.dumps(envs))
    twin.step(np.zeros((2, 4, 2)))
    assert colors_at(envs.render(0), (0, 0)).tolist() == colors_at(twin.render(1), (300, 200)).tolist() == RED

    with_dot = envs.render(1)
    envs.add_render_callback("cover", lambda env, canvas: canvas.circle((300, 0), 40, fill="blue"))
    assert colors_at(envs.render(1), (300, 0)).tolist() == [0, 0, 255]
    envs.add_render_callback("cover", None)
    envs.add_render_callback("dot", None)
    assert np.hypot(*(changes(with_dot, envs.render(1)) - (300, 0)).T).max() < 55


def test_a_copy_draws_the_same_and_is_independent():
    env = mate.RenderCommunication(mate.MultiTarget(drawn()))
    env.reset(seed=0)
    for step in range(5):
        env.step(actions_at(step)[1])
    frame, twin = env.render(), copy.deepcopy(env)
    assert np.array_equal(twin.render(), frame)
    twin.step(actions_at(5)[1])
    twin.set_render_size((64, 32))
    assert twin.render().shape == (32, 64, 3)
    assert np.array_equal(env.render(), frame)


def test_saved_states_pass_between_drawn_and_plain_environments():
    plain, shown = mate.MultiCamera(mate.make()), mate.RenderCommunication(mate.MultiCamera(drawn()))
    plain.reset(seed=0)
    shown.reset(seed=1)
    for source, destination in ((plain, shown), (shown, plain)):
        source.step(np.ones((4, 2)))
        destination.set_states(source.get_states())
        assert np.array_equal(source.step(np.ones((4, 2)))[0], destination.step(np.ones((4, 2)))[0])


@pytest.mark.parametrize("maker", [mate.make, mate.make_vec, mate.parallel_env, mate.env])
def test_a_notebook_shows_any_environment_that_has_an_episode(maker):
    env, reference = small(maker()), drawn()
    assert env._repr_png_() is None
    env.reset(seed=0)
    reference.reset(seed=0)
    picture = np.asarray(Image.open(io.BytesIO(env._repr_png_())))
    assert (changes(picture, reference.render())[:, 1] > 1000).all()  # with no render mode, the reward isn't kept


@pytest.mark.parametrize("num_envs", [None, 2])
def test_gymnasium_records_videos(num_envs, tmp_path):
    if num_envs is None:
        env = gym.wrappers.RecordVideo(mate.MultiCamera(drawn()), str(tmp_path / "videos"))
    else:
        envs = mate.MultiCamera(drawn(mate.make_vec, num_envs=num_envs))
        env = gym.wrappers.vector.RecordVideo(envs, str(tmp_path / "videos"))
    env.reset(seed=0)
    for _ in range(6):
        env.step(env.action_space.sample())
    env.close()
    (video,) = (tmp_path / "videos").iterdir()
    assert imageio_ffmpeg.count_frames_and_secs(video)[0] in (6, 7)  # MoviePy may round the last frame away


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda env: mate.make(render_mode="rgb"), "unknown render_mode 'rgb'"),
        (lambda env: mate.parallel_env(render_mode=["human"]), "unknown render_mode"),
        (lambda env: mate.make().render(), 'render_mode="rgb_array"'),
        (lambda env: drawn().render(), "call reset"),
        (lambda env: env.render(env_index=200), "env_index must be a whole number from 0 to 199"),
        (lambda env: (env.set_render_size(2000), *env.render()), "200 frames of 2000 × 2000.*env_index"),
        (lambda env: env.set_render_size(10**6), "size must be a whole number from 16 to 4096"),
        (lambda env: env.set_render_observer("camera_4"), "has camera_0 to camera_3 and target_0 to target_7"),
        (lambda env: mate.make(config="Navigation").set_render_observer(0), "map has target_0 to target_7"),
        (lambda env: env.add_render_callback(red_dot, "dot"), "a name and a function"),
        (lambda env: mate.RenderCommunication(env, duration=0), "duration"),
        (lambda env: mate.PygletRendering(env, env_index=200), "env_index"),
        (lambda env: mate.PygletRendering(env, fps=0), "fps"),
        (lambda env: mate.PygletRendering(env, window_size="big"), "size"),
    ],
)
def test_bad_input_is_named(mistake, message):
    env = drawn(mate.make_vec, num_envs=200)
    env.reset(seed=0)
    with pytest.raises(mate.MateError, match=message):
        mistake(env)


def test_libraries_for_drawing_are_loaded_only_when_they_are_used():
    code = """
import sys, mate, mate.cli
def loaded(): return sorted({"PIL", "aggdraw", "pyglet", "imageio_ffmpeg"} & set(sys.modules))
mate.PygletRendering(mate.make())
env = mate.make(render_mode="rgb_array")
env.reset()
assert loaded() == [], loaded()
env.render()
assert loaded() == ["PIL", "aggdraw"], loaded()
"""
    assert python("-c", code).stderr == ""
