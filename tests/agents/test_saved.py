import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import mate
from mate import Team
from mate.agents.registry import find_player
from tests.platforms import NO_SUCH_FILE

DATA = Path(__file__).parent / "data"
FILES = CAMERAS, TARGETS = DATA / "camera-version-1.npz", DATA / "target-version-1.npz"
NEWER_TARGETS = DATA / "target-version-2.npz"
LEARNED = "learned-v1"


def coverage(config="4v8-9", agent=CAMERAS, **arguments):
    return mate.run_match(config, agent, **{"episodes": 20, "max_episode_steps": 400} | arguments).coverage_rate


def saved(path, source=CAMERAS, **changes):
    with np.load(source) as arrays:
        contents = {name: array for name, array in (dict(arrays) | changes).items() if array is not None}
    np.savez(path, **contents)
    return path


@pytest.mark.parametrize("config", ["4v8-9", "2v4-0", "8v8-9"])
def test_version_1_cameras_beat_greedy_ones_on_their_own_map_and_others(config):
    assert coverage(config).mean > coverage(config, "greedy").mean + 0.03


def test_version_1_targets_deliver_everything_and_beat_greedy_ones():
    result = mate.run_match("4v8-9", "greedy", str(TARGETS), episodes=6)
    assert result.length.values.max() < 10_000
    assert result.normalized_target_reward.mean > 0.5


@pytest.mark.parametrize(
    ("config", "least"), [("4v8-9", 0.8), ("2v4-0", 0.7), ("1v2-9", 0.5), ("MATE-Navigation", 0.99)]
)
def test_version_2_targets_deliver_everything_on_their_own_map_and_others(config, least):
    result = mate.run_match(config, "greedy", NEWER_TARGETS, episodes=4)
    assert result.length.values.max() < 10_000
    assert result.normalized_target_reward.mean > least


@pytest.mark.parametrize("config", ["4v8-9", "8v8-9"])
def test_the_learned_cameras_beat_those_of_version_1(config):
    assert coverage(config, LEARNED).mean > coverage(config).mean + 0.03


def test_the_learned_targets_deliver_everything_and_mostly_unseen():
    result = mate.run_match("4v8-9", "greedy", LEARNED, episodes=4)
    assert result.length.values.max() < 10_000
    assert result.normalized_target_reward.mean > 0.8


def test_the_learned_targets_hurry_when_decoys_would_not_hold_the_cameras():
    fooled, unfooled = (mate.run_match("4v8-9", cameras, LEARNED, episodes=3) for cameras in ("greedy", LEARNED))
    assert unfooled.length.mean < 0.8 * fooled.length.mean
    assert unfooled.normalized_target_reward.mean > 0.2


def test_cameras_with_other_features_do_not_misread_each_others_notes():
    pair = mate.Lineup([CAMERAS, LEARNED])
    talking, silenced = (coverage("2v4-0", pair, episodes=3, wrappers=own) for own in ([], [mate.NoCommunication]))
    assert (talking.values == silenced.values).all()


def test_playing_loads_no_pytorch():
    script = f"""import sys, mate.cli
mate.run_match("1v1-0", {LEARNED!r}, {LEARNED!r}, episodes=1, max_episode_steps=10)
sys.exit("torch" in sys.modules)"""
    assert subprocess.run([sys.executable, "-c", script], cwd=DATA.parents[2], check=False).returncode == 0


@pytest.mark.parametrize("agent", [CAMERAS, LEARNED])
def test_what_teammates_see_comes_through_the_channel(agent):
    talking, silenced = coverage(agent=agent), coverage(agent=agent, wrappers=[mate.NoCommunication])
    assert talking.mean > silenced.mean + 0.02
    out_of_range = coverage(agent=agent, wrappers=[mate.WrapperSpec(mate.RestrictedCommunicationRange, 1.0)])
    assert (out_of_range.values == silenced.values).all()
    assert coverage(agent=agent, wrappers=[mate.WrapperSpec(mate.ExtraCommunicationDelays, 3)]).mean > silenced.mean


@pytest.mark.parametrize(
    ("team", "file"), [*zip(Team, FILES, strict=True), (Team.TARGET, NEWER_TARGETS), (Team.CAMERA, LEARNED)]
)
def test_agent_objects_play_as_the_compiled_team_does(team, file):
    agent = find_player(file, team)

    class ByHand(type(agent)):
        def act(self, *arguments, **keywords):
            return super().act(*arguments, **keywords)

    states = []
    for player in (agent, ByHand(agent._policy)):
        env = (mate.MultiTarget, mate.MultiCamera)[team](mate.make("MATE-4v2-9-v0"), player)
        env.reset(seed=1)
        for _ in range(40):
            env.step(np.ones(env.action_space.shape))
        states.append(env.state())
    assert (states[0] == states[1]).all()


def test_an_episode_is_the_same_in_any_batch():
    arguments = {"agent": LEARNED, "target_agent": NEWER_TARGETS, "max_episode_steps": 60}
    few, many = coverage(episodes=3, num_threads=1, **arguments), coverage(episodes=100, num_threads=2, **arguments)
    assert (few.values == many.values[:3]).all()


def test_a_pickled_environment_goes_on_alike():
    env = mate.SingleCamera(mate.make("MATE-4v8-9-v0"), CAMERAS, TARGETS)
    env.reset(seed=0)
    for _ in range(13):
        env.step(np.ones(2))
    twin = pickle.loads(pickle.dumps(env))
    for _ in range(30):
        assert (env.step(np.ones(2))[0] == twin.step(np.ones(2))[0]).all()


def test_letters_in_another_form_are_ignored():
    def play(contents):
        env = mate.SingleCamera(mate.make("MATE-4v8-9-v0"), CAMERAS)
        env.reset(seed=0)
        for _ in range(12):
            env.receive_messages()  # what is sent after reading is a response
            env.send_messages([mate.Message(env.index, None, content, Team.CAMERA) for content in contents])
            env.step(np.ones(2))
        return env.state()

    nonsense = ["hello", {"notes": "none"}, {"notes": np.ones((99, 8))}, {"notes": np.full((9, 8), np.nan)}]
    assert (play(nonsense) == play([])).all()
    assert (play([{"notes": np.full((9, 8), 5.0)}]) != play([])).any()


def test_a_file_needs_no_suffix_and_never_hides_a_built_in_agent(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("mine", "greedy"):
        Path(name).write_bytes(CAMERAS.read_bytes())
    assert type(find_player("mine", Team.CAMERA)) is type(find_player(CAMERAS, Team.CAMERA))
    assert type(find_player("greedy", Team.CAMERA)) is mate.GreedyCameraAgent
    with pytest.raises(mate.MateError, match=NO_SUCH_FILE):
        find_player("runs/mine", Team.CAMERA)


def test_too_large_a_team_is_refused():
    with pytest.raises(mate.MateError, match="up to 128 in a team"):
        coverage(target={"location": [[0, 0]] * 129})


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"version": 3}, "upgrade"),
        ({"version": 2, "network": "token network 9"}, "trained with .token network 9"),
        ({"version": 2, "network": "token network 1", "features": "target features 1"}, "target features 1"),
        ({"format": "MATE trajectory"}, "not a MATE agent"),
        ({"team": "target"}, "plays targets, but a camera agent is needed"),
        ({"bias": None}, "no bias"),
        ({"bias": np.zeros(40, np.float32)}, "bias must have the shape"),
        ({"bias": np.full(15, np.inf, np.float32)}, "infinity"),
        ({"refine": np.zeros((8, 8), np.float32)}, "multiples of 32"),
        ({"embed": np.array([None])}, "plain arrays"),
        ({"frame_skip": 0}, "frame_skip must be"),
        ({"temperature": -1.0}, "temperature must be"),
        ({"ballast": np.zeros(2**25 + 2**20, bool)}, "at most"),
    ],
)
def test_a_bad_file_is_refused(changes, cause, tmp_path):
    with pytest.raises(mate.MateError, match=cause):
        coverage(agent=saved(tmp_path / "bad.npz", **changes))


@pytest.mark.parametrize(("source", "features"), [(TARGETS, 2), (NEWER_TARGETS, 1)])
def test_weights_for_other_features_than_a_file_names_are_refused(source, features, tmp_path):
    ids = {"network": "token network 1", "features": f"target features {features}"}
    with pytest.raises(mate.MateError, match="join must have the shape"):
        coverage(target_agent=saved(tmp_path / "bad.npz", source, version=2, **ids))


def test_a_file_that_is_cut_short_is_refused(tmp_path):
    (tmp_path / "cut.npz").write_bytes(CAMERAS.read_bytes()[:-100])
    with pytest.raises(mate.MateError, match="cut short"):
        coverage(agent=tmp_path / "cut.npz")


@pytest.mark.parametrize("team", Team)
def test_a_file_with_any_array_changed_is_refused_or_plays(team, tmp_path):
    rng, outcomes = np.random.default_rng(team), []
    with np.load(FILES[team]) as file:
        arrays = {name: file[name] for name in file if not name.startswith(("critic", "plan", "curve"))}
    for _ in range(120):
        name = str(rng.choice(list(arrays)))
        shape, dtype = arrays[name].shape, arrays[name].dtype
        other_shape = tuple(max(length + rng.choice([-32, -1, 0, 1, 32]), 0) for length in shape)
        shape = (shape, shape, other_shape, shape[::-1], (*shape, 1), shape[1:])[rng.integers(6)]
        dtype = rng.choice(["f8", "f4", ">f4", "i8", "?", "U3"]) if rng.random() < 0.3 else dtype
        with np.errstate(all="ignore"):
            array = np.asarray(rng.normal(size=shape) * rng.choice([0, 1e-320, 1, 1e3, 1e37])).astype(dtype)
        agents = ["greedy", "greedy"]
        agents[team] = saved(tmp_path / "fuzzed.npz", FILES[team], **{name: array})
        try:
            result = mate.run_match("2v2-9", *agents, episodes=1, max_episode_steps=12)
        except mate.MateError:
            outcomes.append("refused")
        else:
            assert array.shape == arrays[name].shape
            assert 0 <= result.coverage_rate.mean <= 1
            outcomes.append("played")
    assert min(outcomes.count("refused"), outcomes.count("played")) > 15


def test_version_2_names_its_network_and_features_and_plays_as_its_weights_would_in_version_1(tmp_path):
    source = DATA / "camera-version-2.npz"
    with np.load(source) as arrays:
        assert (arrays["version"], arrays["network"], arrays["features"]) == (2, "token network 1", "camera features 1")
    older = saved(tmp_path / "older.npz", source, version=1, network=None, features=None)
    ours, theirs = (coverage(agent=agent, episodes=2, max_episode_steps=40).values for agent in (source, older))
    assert ours.any()
    assert (ours == theirs).all()
