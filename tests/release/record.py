"""Wrote `data`: ``python -m tests.release.record``, in a checkout of the first release (commit e3d275a).

Never run it with a later one. The data says what users have on their disks.
"""

import gzip
import json
import tempfile
from pathlib import Path

from mate.train import train
from tests.release.scenarios import (
    DATA,
    EPISODES,
    SOFT_EPISODES,
    SPECS,
    STATES,
    build,
    future_of,
    play,
    seeded_fingerprint,
    soft_rewards,
)

_SILENT = ("random", "naive")


def _write(name, content):
    (DATA / f"{name}.json.gz").write_bytes(gzip.compress(json.dumps(content).encode(), mtime=0))


def _state(name, scenario):
    """The state at a moment when as many of its parts as can be found matter to what follows."""
    env, best = build(scenario), None
    talks = name.endswith(("cameras", "targets", "exchange")) and not name.startswith(_SILENT)
    for seed in range(3, 9):
        env.reset(seed=seed)
        for step, _ in enumerate(play(env, 400, name == "exchange")):
            [state] = env.get_states(mode="dict")
            held = {e["codec"] for team in state["messages"].values() for e in team["letters"] if e["pile"] == "held"}
            if (
                step < 7
                or step % 4
                or (talks and not held)
                or state["extras"]["terminated"]
                or state["extras"]["truncated"]
            ):
                continue
            future = future_of(name, state)
            matter = [part for part in ("memory", "messages") if future_of(name, state, part) != future]
            if best is None or len(matter) > len(best["matter"]):
                best = {"state": state, "future": future, "matter": matter}
            if len(matter) >= bool(state["memory"]) + talks and (name != "heuristic cameras" or len(held) == 2):
                return {"state": state, "future": future, "matter": matter}
            if not talks and step > 30:
                break
    return best


def _spec(scenario):
    env = build(scenario)
    return {"spec": env.spec.to_json(), "future": seeded_fingerprint(env, scenario.steps)}


if __name__ == "__main__":
    _write("episodes", {name: seeded_fingerprint(build(each), each.steps) for name, each in EPISODES.items()})
    _write("states", {name: _state(name, each) for name, each in STATES.items()})
    _write("specs", {name: _spec(each) for name, each in SPECS.items()})
    _write("soft-rewards", {name: soft_rewards(name).tolist() for name in SOFT_EPISODES})
    with tempfile.TemporaryDirectory() as folder:
        trained = train(Path(folder, "run.npz"), "camera", "naive", "1v2-0", algorithm="ippo", steps=10_000, seed=4)
        (DATA / "checkpoint.npz").write_bytes(trained.read_bytes())
