"""Whatever comes in, what comes out is a sound configuration or one line of our own error."""

import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mate.config import Config
from mate.errors import MateError

SAMPLE = Path(__file__).parent / "data" / "version-1.yaml"
CLEAN = Config(SAMPLE)
FILES = [SAMPLE.read_bytes(), json.dumps(CLEAN.to_dict(), indent=1).encode()]
SYNTAX = [
    *(bytes([byte]) for byte in b"\t\n\r\0\xff []{},:-#?|>'\"\\%!&*~.09e"),
    *(b"&a ", b"*a", b"<<: ", b"!!map ", b"!%ff ", b"\n---\n", b"%YAML 9.9\n", b'"\\ud800"', b"1e999"),
]
KEYS = [*CLEAN, *CLEAN.camera, *CLEAN.target, *CLEAN.obstacle, "low", "high"]

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=300)
edits = st.tuples(st.integers(0, 1000), st.integers(0, 6), st.sampled_from(SYNTAX) | st.binary(max_size=4))
oddities = [np.array([]), np.eye(2), np.array("x"), np.float16("inf"), np.timedelta64(1, "s"), 1j, b"1", {1}]
scalars = st.none() | st.booleans() | st.integers() | st.floats() | st.text() | st.sampled_from(oddities)
values = st.recursive(
    scalars | st.integers(0, 10),
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(st.sampled_from(KEYS) | st.integers(), inner),
    max_leaves=8,
)


def check(source, **overrides):
    try:
        config = Config(source, **overrides)
    except MateError as error:
        message = str(error)
    else:
        assert Config(json.loads(json.dumps(config.to_dict(), allow_nan=False))) == config
        assert 0 < config.max_target_team_episode_reward < 2**53
        return
    assert len(message.splitlines()) == 1
    assert len(message.encode()) < 1000


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz") / "map.yaml"


@seeded
@given(content=st.sampled_from(FILES), changes=st.lists(edits, min_size=1, max_size=4))
def test_damaged_files(path, content, changes):
    for start, length, insert in changes:
        start %= len(content)
        content = content[:start] + insert + content[start + length :]
    path.write_bytes(content)
    check(path)


@seeded
@given(content=st.binary() | st.lists(st.sampled_from(SYNTAX)).map(b"".join))
def test_files_of_noise(path, content):
    path.write_bytes(content)
    check(path)


@seeded
@given(data=st.data(), value=values)
def test_any_value_under_any_key(data, value):
    key = data.draw(st.sampled_from([*CLEAN]))
    section = data.draw(st.sampled_from(["camera", "target", "obstacle"]))
    check(CLEAN, **{key: value})
    check(CLEAN, **{section: {data.draw(st.sampled_from([*CLEAN[section]])): value}})
