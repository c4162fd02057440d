"""Training under wrappers and on tasks, and what a checkpoint remembers of them and of its opponent."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

pytest.importorskip("torch")

import mate
from mate.agents.saved.agent import AGENT_FILE
from mate.train import train

SAVED_TARGETS = Path(__file__).parents[1] / "agents" / "data" / "target-version-1.npz"
SMALL = {"config": "1v2-0", "threads": 1, "steps": 1, "overwrite": True}
BLIND = mate.WrapperSpec(mate.PartialObservation, "camera", miss_rate=np.float32(1))


class Fixed(mate.Wrapper):
    def reward(self, states, default):
        return 0 * default + 7


@pytest.fixture(autouse=True)
def _no_plots(tmp_path, monkeypatch):
    """Drawing the curve takes longer than these runs do."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("mate.train.curve.Curve.write_plot", lambda *arguments: None)


def array_of(path, name):
    with np.load(path) as arrays:
        return arrays[name]


def with_plan(path, **settings):
    with np.load(path) as arrays:
        found = {name: arrays[name] for name in arrays if name not in ("format", "version")}
    AGENT_FILE.write(path, found | {"plan": json.dumps(json.loads(str(found["plan"])) | settings)})


def test_wrappers_take_effect_and_a_resumed_run_keeps_them():
    train("blind.npz", wrappers=[BLIND], **SMALL)
    kept, again, cleared = (
        array_of(train(f"{name}.npz", resume="blind.npz", steps=20_000, threads=1, wrappers=wrappers), "join")
        for name, wrappers in (("kept", None), ("again", [BLIND]), ("cleared", []))
    )
    assert (kept == again).all()
    assert (kept != cleared).any()


def test_each_opponent_is_met_on_each_map_and_a_resumed_run_keeps_them_all():
    met = set()

    def opponent(name):
        return lambda observations: met.add((name, observations.shape[1])) or 0 * observations[..., :2]

    train("met.npz", opponent=[opponent("first"), opponent("second")], **SMALL | {"config": ["1v2-0", "2v4-0"]})
    assert met == {("first", 2), ("first", 4), ("second", 2), ("second", 4)}

    several = {"config": ["1v2-0", "2v2-0"], "opponent": ["naive", SAVED_TARGETS]}
    train("several.npz", **SMALL | several)
    kept, again, fewer = (
        array_of(train(f"{name}.npz", resume="several.npz", steps=20_000, threads=1, **given), "join")
        for name, given in (("kept", {}), ("again", several), ("fewer", {"opponent": "naive"}))
    )
    assert (kept == again).all()
    assert (kept != fewer).any()


def test_the_learner_observes_through_a_users_wrapper():
    class Blind(mate.Wrapper):
        def observation(self, states, default):
            return np.where(np.arange(default.shape[-1]) < 22, default, 0.0)

    plain, blind = (array_of(train("agent.npz", wrappers=own, **SMALL), "embed") for own in ([], [Blind]))
    assert (plain != blind).any()


def test_the_learner_sees_and_acts_through_a_wrappers_hooks():
    def hide(self, states, default):
        default[..., mate.observation_slices_of("camera", 1, 2, 0)["opponent_states_with_mask"]] = 0
        return default

    def weights(**hooks):
        return array_of(train("agent.npz", wrappers=[type("Mine", (mate.Wrapper,), hooks)], **SMALL), "join")

    blind = array_of(train("blind.npz", wrappers=[BLIND], **SMALL), "join")
    plain = weights()
    assert (weights(observation=hide) == blind).all()
    assert (blind != plain).any()
    assert (weights(action=lambda self, states, actions: 0 * actions) != plain).any()


def test_a_wrappers_reward_is_the_one_that_is_learned_from_and_its_code_is_asked_for_again():
    path = train("paid.npz", wrappers=[Fixed], **SMALL)
    assert array_of(path, "curve")[0, 5] == pytest.approx(7)
    with pytest.raises(mate.MateError, match=r"Fixed .* give all its wrappers again"):
        train(path, resume=True)


def test_a_task_is_learned_from_its_own_reward_against_its_own_opponent():
    @mate.register_task("ZoomIn-v0")
    class ZoomIn(mate.Task):
        scenario, opponent, max_episode_steps = "1v2-0", staticmethod(lambda own: 0 * own[..., :2]), 100
        reward_weights = {"wide": -1000.0}  # noqa: RUF012

        def reward_wide(self, states):
            return states.cameras.viewing_angle

    path = train("zoom.npz", config="ZoomIn-v0", steps=1, threads=1)
    train(path, resume=True, steps=60_000, threads=1)
    trained, random = (mate.run_match("ZoomIn-v0", agent, episodes=10).task_return.mean for agent in (path, "random"))
    assert trained > 0.6 * random


@pytest.mark.parametrize(
    "wrapper",
    [
        mate.RescaledObservation,
        mate.CameraScan,
        mate.TargetSelection,
        mate.MultiCamera,
        mate.MoreTrainingInformation,
        mate.WrapperSpec(mate.FrameSkip, 2),
        mate.WrapperSpec(mate.AuxiliaryTargetRewards, {"baseline": 1.0}),
    ],
    ids=lambda wrapper: getattr(wrapper, "__name__", repr(wrapper)),
)
def test_a_wrapper_that_could_not_take_effect_is_refused_by_name(wrapper):
    with pytest.raises(mate.MateError, match=f"train can't use {getattr(wrapper, 'wrapper', wrapper).__name__}"):
        train("agent.npz", wrappers=[wrapper], **SMALL)
    assert not list(Path().iterdir())


def test_a_checkpoint_imports_nothing(monkeypatch):
    Path("unasked.py").write_text("raise SystemExit('it was imported')")
    monkeypatch.syspath_prepend(Path.cwd())
    train("clean.npz", **SMALL)
    for settings in (
        {"task": "unasked:Task-v0"},
        {"opponent": "unasked:Agent"},
        {"wrappers": [{"name": "unasked:Wrapper", "arguments": {}}]},
        {"wrappers": [{"name": "MultiCamera", "arguments": {"target_agent": "unasked:Agent"}}]},
    ):
        with_plan(shutil.copy("clean.npz", "agent.npz"), **settings)
        with pytest.raises(mate.MateError, match="again"):
            train("agent.npz", resume=True)


def test_a_resumed_run_finds_its_opponent_from_any_folder_and_after_a_move(tmp_path, monkeypatch):
    folder = tmp_path / "runs" / ("12:30" if Path("a:b").drive == "" else "12.30")
    folder.mkdir(parents=True)
    shutil.copy(SAVED_TARGETS, folder / "foe.npz")
    monkeypatch.chdir(folder)
    train("own.npz", opponent="foe.npz", **SMALL)
    monkeypatch.chdir(tmp_path)
    here = train("here.npz", resume=folder / "own.npz", steps=20_000, threads=1)
    moved = train(folder.rename(tmp_path / "moved") / "own.npz", resume=True, steps=20_000, threads=1)
    assert (array_of(here, "join") == array_of(moved, "join")).all()
    with pytest.raises(mate.MateError, match=r"foe.npz, which is no longer there"):
        train(here, resume=True)


def test_no_output_replaces_an_input_or_an_unrelated_file():
    shutil.copy(SAVED_TARGETS, "foe.npz")
    for name in ("results.csv", "photo.png"):
        Path(name).write_text("mine")
    for name in ("run.lr0.1", "run.lr0.2", "run.npz"):
        train(name, opponent="foe.npz", **SMALL)
    before = {file.name: file.read_bytes() for file in Path().iterdir()}
    assert {"run.lr0.1.csv", "run.lr0.2.csv", "run.csv"} < set(before)
    for out in ("foe.npz", "results.npz", "photo.npz", "run"):
        with pytest.raises(mate.MateError, match="would replace"):
            train(out, resume="run.npz", overwrite=True)
    assert {file.name: file.read_bytes() for file in Path().iterdir()} == before


def test_a_curve_that_cannot_be_written_does_not_cost_the_run(capsys):
    def blocking(observations):
        Path("agent.csv").mkdir(exist_ok=True)
        return 0 * observations[..., :2]

    with pytest.raises(mate.MateError, match=r"cannot write agent\.csv"):
        train("agent.npz", opponent=blocking, **SMALL | {"steps": 20_000})
    assert array_of("agent.npz", "curve")[-1, 0] >= 20_000
    assert "Training goes on" in capsys.readouterr().err
