"""A pickle of raw memory is refused by any other source than the one that wrote it."""

import pickle
import shutil

import mate
from tests.machines.processes import ROOT, run

LOAD = """
import pathlib, pickle, mate
for path in sorted(pathlib.Path().glob("*.pickle")):
    try:
        pickle.loads(path.read_bytes())
    except mate.MateError as error:
        print(path.stem, "another version" in str(error))
"""


def test_a_pickle_is_refused_once_a_world_has_another_field(tmp_path):
    env = mate.MultiCamera(mate.make("MATE-1v1-0-v0"))
    env.reset(seed=0)
    states = env.get_states()
    for name, value in {"env": env, "states": states, "aec": mate.env()}.items():
        (tmp_path / f"{name}.pickle").write_bytes(pickle.dumps(value))
    shutil.copytree(ROOT / "mate", tmp_path / "mate")
    records = tmp_path / "mate" / "core" / "records.py"
    records.write_bytes(records.read_bytes().replace(b'("step", "i8"),', b'("step", "i8"), ("weather", "f8"),'))
    assert run(LOAD, tmp_path).splitlines() == ["aec True", "env True", "states True"]
