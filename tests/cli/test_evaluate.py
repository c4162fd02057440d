"""``mate evaluate``: the match, its table and its JSON."""

import json
import shlex

import numpy as np
import pytest

import mate
from mate.cli import main
from tests.forks import python

BRIEF = "--config 2v4-9 --episodes 5 --max-episode-steps 120"
OWN_AGENT = """
import mate

class Turner(mate.CameraAgentBase):
    def __init__(self, turn):
        self.turn = turn

    def act(self, observation, info=None, deterministic=None):
        print("turning")
        return [self.turn, 0]
"""


@pytest.fixture
def evaluate(capsys):
    def run(flags):
        main(["evaluate", *shlex.split(flags)])
        return capsys.readouterr().out

    return run


def brief_match(*agents, **arguments):
    return mate.run_match("2v4-9", *agents, episodes=5, max_episode_steps=120, **arguments)


def test_the_table_has_the_means_and_errors_of_the_match(evaluate):
    title, _, _, _, *rows = evaluate(BRIEF).splitlines()
    assert "greedy cameras against greedy targets" in title
    metrics = brief_match().metrics.items()
    assert [row.split() for row in rows] == [[name, f"{own.mean:.4f}", f"{own.se:.4f}"] for name, own in metrics]


def test_every_flag_reaches_the_match_and_its_json(evaluate):
    cameras = """--camera-agent random --camera-kwargs '{"frame_skip": 3}'"""
    targets = """--target-agent mate:GreedyTargetAgent --target-kwargs '{"noise_scale": 0.1}'"""
    printed = json.loads(evaluate(f"{BRIEF.replace('--config', '--cfg')} {cameras} {targets} --seed 9 --json"))
    result = brief_match(mate.RandomCameraAgent(frame_skip=3), mate.GreedyTargetAgent(noise_scale=0.1), seed=9)
    for name, metric in result.metrics.items():
        assert printed[name] == {"mean": metric.mean, "se": metric.se}
    assert (printed["version"], printed["settings"]["seed"]) == (mate.__version__, 9)
    assert mate.Config(printed["settings"]["config"]) == mate.Config("2v4-9", max_episode_steps=120)


def test_a_figure_that_does_not_exist_is_null(evaluate):
    printed = json.loads(evaluate("--episodes 1 --max-episode-steps 2 --json"))
    assert (printed["length"], printed["steps_per_cargo"]) == ({"mean": 2, "se": None}, {"mean": None, "se": None})


def test_the_module_runs_an_agent_from_the_current_folder_and_keeps_its_json_clean(tmp_path):
    (tmp_path / "mine.py").write_text(OWN_AGENT)
    flags = shlex.split(f"""{BRIEF} --camera-agent mine:Turner --camera-kwargs '{{"turn": 4}}' --json""")
    process = python("-m", "mate.evaluate", *flags, cwd=tmp_path)
    expected = brief_match(lambda observations: 0 * observations[..., :2] + [4, 0])
    assert json.loads(process.stdout)["coverage_rate"]["mean"] == expected.coverage_rate.mean
    assert set(process.stderr.split()) == {"turning"}


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--config MATE-Navigaton", "did you mean"),
        ("--config missing.yaml", "missing.yaml"),
        ("--episodes 0", "episodes"),
        ("--episodes many", "--episodes"),
        ("--seed -1", "seed"),
        ("--max-episode-steps 0", "max_episode_steps"),
        ("--camera-agent gredy", "did you mean 'greedy'"),
        ("--camera-agent nowhere:Agent", "nowhere"),
        ("--camera-agent mate:GreedyTargetAgent", "a camera agent is needed"),
        ("--target-kwargs [1]", "JSON object"),
        ("""--target-kwargs '{"noise": 1}'""", "noise"),
        ("--episode 3", "unrecognized"),
        ("--camera-agent mate:Task", "Task is not an agent, a policy or a class of callables"),
        ("--camera-agent greedy(memory_period=3)", "write its arguments in JSON"),
        ("""--wrapper 'FrameSkip{"skip": 3}'""", 'FrameSkip{"frame_skip": ...}'),
        ("--config tasks.py", "tasks.py:ID"),
        ("--camera-agent \x1b[31m.npz", r"\x1b[31m.npz"),
    ],
)
def test_bad_input_is_one_line_and_exit_code_2(flags, cause, capsys):
    with pytest.raises(SystemExit) as stop:
        main(["evaluate", *shlex.split(flags)])
    printed = capsys.readouterr()
    assert (stop.value.code, printed.out, printed.err.count("\n")) == (2, "", 1)
    assert cause in printed.err


def test_an_agents_exception_leaves_the_episodes_that_had_ended(evaluate, monkeypatch, capsys, tmp_path):
    config = mate.Config("2v2-0", num_cargoes_per_target=4)
    (tmp_path / "map.json").write_text(json.dumps(config.to_dict()))
    lengths = mate.run_match(config, "random", episodes=5).length.values

    def failing():
        steps = iter(range(int(np.median(lengths))))
        return lambda observations: 0 * observations[..., :2] + [0][next(steps, None) is None]

    with pytest.raises(IndexError) as failure:
        mate.run_match(config, failing(), episodes=5)
    assert sorted(failure.value.finished.length.values) == sorted(lengths)[:3]
    monkeypatch.setattr(mate, "failing", failing(), raising=False)
    with pytest.raises(IndexError):
        evaluate(f"--config {shlex.quote(str(tmp_path / 'map.json'))} --episodes 5 --camera-agent mate:failing")
    assert "3 of 5 episodes had ended. They are not a fair sample" in capsys.readouterr().err


def test_an_agents_name_may_have_spaces_or_a_carriage_return_around_it(evaluate):
    assert (
        evaluate(f"{BRIEF} --camera-agent ' naive\r'").splitlines()[-9:] == str(brief_match("naive")).splitlines()[1:]
    )


def test_the_episode_that_is_filmed_is_recorded_once(evaluate, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    recorder = """--wrapper 'RecordTrajectory{"directory": "kept"}'"""
    evaluate(f"--config 1v1-0 --episodes 2 --max-episode-steps 2 {recorder} --save-video a.gif --size 32")
    assert len(list(tmp_path.glob("kept/*.npz"))) == 2
