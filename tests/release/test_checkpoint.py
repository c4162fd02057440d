import json

import numpy as np
import pytest

import mate
from mate.train import train
from tests.release.scenarios import DATA


def test_the_first_releases_checkpoint_resumes_with_its_own_settings(tmp_path):
    pytest.importorskip("torch")
    with np.load(DATA / "checkpoint.npz") as before:
        curve, weights = before["curve"], before["score"]
    out = train(tmp_path / "more.npz", resume=DATA / "checkpoint.npz", steps=int(curve[-1, 0]) + 1, threads=1)
    with np.load(out) as after:
        plan = json.loads(str(after["plan"]))
        assert (plan["algorithm"], plan["opponent"], plan["seed"]) == ("ippo", "naive", 4)
        assert mate.Config(plan["config"]) == mate.Config("1v2-0")
        np.testing.assert_array_equal(after["curve"][: len(curve)], curve)
        assert after["curve"][-1, 0] > curve[-1, 0]
        assert not np.array_equal(after["score"], weights)
        assert np.corrcoef(after["score"].ravel(), weights.ravel())[0, 1] > 0.5  # it went on, and did not start anew
    assert len(mate.run_match("1v2-0", out, "naive", episodes=1, max_episode_steps=5).seeds) == 1
