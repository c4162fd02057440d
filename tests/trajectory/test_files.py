import dataclasses
import io
import json
import pickle
import signal
import zipfile
from pathlib import Path

import numpy as np
import pytest

import mate
from mate.trajectory.film import Replay
from tests.docs.pages import DOCS
from tests.forks import python
from tests.platforms import needs_posix
from tests.trajectory.episodes import VERSION_1, assert_same, load_all

VERSION_2 = VERSION_1.with_name("version-2.npz")

with np.load(VERSION_1) as file:
    ARRAYS = dict(file)


def rewritten(folder, **changes):
    """A file like that of version 1. None leaves an array out."""
    np.savez(folder / "changed.npz", **{name: part for name, part in (ARRAYS | changes).items() if part is not None})
    return folder / "changed.npz"


def test_version_1_is_still_read():
    trajectory = mate.Trajectory.load(VERSION_1)
    assert repr(trajectory) == "<Trajectory of 12 steps of MultiAgentTracking(2v4, 9)>"
    states = trajectory.states
    np.testing.assert_equal(states.targets.array.reshape(13, -1), ARRAYS["state"][:, 31:87])
    np.testing.assert_equal(states.cameras.orientation, ARRAYS["orientation"])
    np.testing.assert_allclose(np.diff(states.targets.location, axis=0), states.targets.velocity[1:], atol=1e-9)
    np.testing.assert_equal(trajectory.camera_target_view_mask.any(axis=1), states.extras["is_tracked"])
    assert states.episode_step.tolist() == list(range(13))
    assert states.cameras.is_active.all()
    assert states.extras["truncated"].tolist() == [False] * 12 + [True]

    env = mate.make(config=trajectory.config)
    env.set_states(states[4])
    env.step((trajectory.camera_actions[4], trajectory.target_actions[4]))
    np.testing.assert_allclose(env.state(), ARRAYS["state"][5])


def test_version_2_has_lenses_and_a_camera_that_is_off():
    trajectory = mate.Trajectory.load(VERSION_2)
    cameras = trajectory.states.cameras
    assert trajectory.config.camera.min_viewing_angle == (20, 60)
    assert cameras.min_viewing_angle.tolist() == 13 * [[60, 20]]
    assert cameras.is_active.tolist() == 13 * [[True, False]]


def test_what_is_saved_is_version_2_as_the_manual_has_it(tmp_path):
    with np.load(VERSION_2) as file:
        latest = dict(file)
    mate.Trajectory.load(VERSION_1).save(tmp_path / "again")
    with np.load(tmp_path / "again") as file:
        assert {name: (part.dtype, part.shape) for name, part in file.items() if name != "config"} == {
            name: (part.dtype, part.shape) for name, part in latest.items() if name != "config"
        }
    assert_same(mate.Trajectory.load(tmp_path / "again"), mate.Trajectory.load(VERSION_1))
    manual = "".join((DOCS / page).read_text(encoding="utf-8") for page in ("trajectories.md", "saving-states.md"))
    assert [name for name in latest if f"`{name}`" not in manual and not name.endswith("_view_mask")] == []


def test_what_was_stored_is_shown_and_not_worked_out_again(tmp_path):
    masks = {name: ~part for name, part in ARRAYS.items() if name.endswith("view_mask")}
    trajectory = mate.Trajectory.load(rewritten(tmp_path, **masks, rewards=ARRAYS["rewards"] + 7))
    np.testing.assert_equal({name: trajectory.states.extras[name] for name in masks}, masks)
    np.testing.assert_equal(trajectory.rewards, ARRAYS["rewards"] + 7)


def with_value(name, index, value):
    array = ARRAYS[name].copy()
    array[index] = value
    return {name: array}


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"version": 3}, "format version 3, and this release reads up to 2"),
        ({"version": 2}, "it has no is_active"),
        ({"format": "MATE agent"}, "not a MATE trajectory file"),
        ({"format": None}, "not a MATE trajectory file"),
        ({"velocity": None}, "it has no velocity"),
        ({"config": '"/some/file.yaml"'}, "config must be a JSON object"),
        ({"config": "{}"}, "its config is wrong: a map needs a target"),
        ({"config": json.dumps(mate.Config("4v8-9").to_dict())}, r"camera_actions must have the shape \(12, 4, 2\)"),
        ({"state": ARRAYS["state"][:-1]}, "state must have the shape"),
        ({name: part[: len(part) - 12] for name, part in ARRAYS.items() if part.ndim}, "it has no steps"),
        (with_value("target_actions", 3, np.nan), "target_actions holds NaN"),
        (with_value("state", (5, 0), 1000), "from another map"),
        (with_value("state", (5, 31), 1500), r"\(state 5\): target_0 is off the map"),
        (with_value("episode", 0, 0), "episode must be at least 1"),
    ],
)
def test_a_wrong_file_is_refused_by_name(tmp_path, changes, cause):
    with pytest.raises(mate.MateError, match=f"^cannot load the trajectory .*changed.npz: .*{cause}"):
        mate.Trajectory.load(rewritten(tmp_path, **changes))


class Planted:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


def test_nothing_in_a_file_is_executed(tmp_path):
    planted = Planted(tmp_path / "executed")
    (tmp_path / "pickle.npz").write_bytes(pickle.dumps(planted))
    for path in (tmp_path / "pickle.npz", rewritten(tmp_path, config=np.array(planted))):
        with pytest.raises(mate.MateError, match=r"not an \.npz file"):
            mate.Trajectory.load(path)
    assert not planted.path.exists()


@pytest.mark.parametrize("path", [None, 3, "", "a\0b", "~nobody-at-all/a.npz", "missing.npz", "."])
def test_a_bad_path_is_refused(path):
    with pytest.raises(mate.MateError):
        mate.Trajectory.load(path)


def test_what_could_not_be_loaded_is_not_saved(tmp_path):
    trajectory = mate.Trajectory.load(VERSION_1)
    with pytest.raises(mate.MateError, match=r"rewards must be finite, and of shape \(12, 2\)"):
        dataclasses.replace(trajectory, rewards=trajectory.rewards[1:]).save(tmp_path / "a.npz")
    trajectory.states.targets.capacity[3] = 5
    with pytest.raises(mate.MateError, match="capacity"):
        trajectory.save(tmp_path / "a.npz")
    assert not list(tmp_path.iterdir())


def use_or_refuse(path):
    """Returns whether it was read. What is read can be drawn and played on from."""
    try:
        trajectory = mate.Trajectory.load(path)
    except mate.MateError as error:
        message = str(error)
    else:
        Replay(trajectory, 6, 6).frame(64)
        envs = mate.make_vec(config=trajectory.config, num_envs=12)
        envs.set_states(trajectory.states[:12])
        envs.step((trajectory.camera_actions, trajectory.target_actions))
        assert np.isfinite(envs.state()).all()
        return True
    assert len(message.splitlines()) == 1
    return False


def test_cut_and_damaged_bytes_give_a_value_or_our_error(tmp_path):
    rng, whole, path = np.random.default_rng(0), VERSION_1.read_bytes(), tmp_path / "fuzzed.npz"
    for length in rng.integers(len(whole), size=30):
        path.write_bytes(whole[:length])
        assert not use_or_refuse(path)
    for _ in range(60):
        data = np.frombuffer(whole, np.uint8).copy()
        data[rng.integers(len(data), size=2)] = rng.integers(256, size=2)
        path.write_bytes(data)
        use_or_refuse(path)


def test_wild_values_give_a_value_or_our_error(tmp_path):
    rng, accepted = np.random.default_rng(0), []
    wild = {"f": [0, -1, 0.5, 3, 999, 1e-320, 1e308, -1e308], "i": [-1, 0, 2**63 - 1], "u": [0, 2**64 - 1], "b": [0, 1]}
    for name in rng.choice([name for name, part in ARRAYS.items() if part.ndim] + ["state"] * 20, 80):
        index = tuple(6 if axis == 0 else rng.integers(size) for axis, size in enumerate(ARRAYS[name].shape))
        values = wild[ARRAYS[name].dtype.kind]
        accepted.append(
            use_or_refuse(rewritten(tmp_path, **with_value(name, index, values[rng.integers(len(values))])))
        )
    assert 8 < sum(accepted) < 72


def test_a_file_that_claims_to_be_huge_is_refused_unread(tmp_path):
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(header, {"descr": "<f8", "fortran_order": False, "shape": (2**28,)})
    with zipfile.ZipFile(tmp_path / "huge.npz", "w") as file:
        file.writestr("state.npy", header.getvalue())
        file.filelist[0].file_size += 2**31
    with pytest.raises(mate.MateError, match="holds at most 1,073,741,824 bytes"):
        mate.Trajectory.load(tmp_path / "huge.npz")


# The system either kills a process whose file outgrows its limit, or fails the write as a full disk does.
OUT_OF_ROOM = """
import resource, signal, sys
import numpy as np
import mate

env = mate.RecordTrajectory(mate.MultiCamera(mate.make(config="2v4-9", max_episode_steps=3)), ".")
def play():
    env.reset(seed=0)
    for _ in range(3):
        env.step(np.zeros((2, 2)))

play()
trajectory = mate.Trajectory.load(sys.argv[1])
trajectory.save("earlier.npz")
resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))
try:
    trajectory.save("earlier.npz")
except mate.MateError as error:
    print(error, flush=True)
signal.signal(signal.SIGXFSZ, signal.SIG_DFL)
play()
"""


@needs_posix("limit on the size of a file")
def test_a_full_disk_or_a_kill_in_mid_save_leaves_the_earlier_files_whole(tmp_path):
    result = python("-c", OUT_OF_ROOM, VERSION_1, cwd=tmp_path)
    assert (result.returncode, result.stdout) == (-signal.SIGXFSZ, "cannot write earlier.npz: File too large\n")
    assert list(map(len, load_all(tmp_path))) == [3, 12]
    assert [path.stat().st_size for path in tmp_path.glob(".*.part")] == [2000]
