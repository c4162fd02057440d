"""The manual's limits are the code's, and what is past them is refused by name."""

import math
import pkgutil

import numpy as np
import pytest

import mate
from mate.utils.resources import available_cores, cgroup_memory
from tests.docs.pages import DOCS, table_under
from tests.forks import output_of
from tests.platforms import needs_linux
from tests.trajectory.episodes import VERSION_1

SIZES = {
    "cameras, targets or obstacles": "config.limits:MAX_ENTITIES",
    "cargoes": "config.limits:MAX_CARGOES_PER_TARGET",
    "expert cameras": "agents.expert.cameras.agent:_MAX_CAMERAS",
    "targets": "agents.expert.cameras.agent:_MAX_TARGETS",
    "trained agent": "agents.saved.script:_MAX_TEAM",
    "units": "agents.saved.agent:_MAX_WIDTH",
    "pairs": "train.plans:MAX_MATCHUPS",
    "checkpoint": "train.stored_plans:_MAX_WRAPPERS",
    "episodes": "evaluation.match:MAX_EPISODES",
    "tournament": "evaluation.tournament.entries:_MAX_AGENTS",
    "conditions of": "evaluation.tournament.schedule:_MAX_CONDITIONS",
    "wrappers of a condition": "evaluation.tournament.conditions:_MAX_WRAPPERS",
    "matches in": "evaluation.tournament.schedule:_MAX_MATCHES",
    "label": "evaluation.tournament.entries:_MAX_LABEL",
    "differences": "evaluation.tournament.standings:_MAX_PAIRED_AGENTS",
    "levels": "wrappers.action.controls:_MAX_LEVELS",
    "rays": "wrappers.observation.camera_scan:_MAX_WIDTH",
    "delayed": "wrappers.communication.callbacks:_MAX_DELAY",
    "characters": "rendering.canvas:_MAX_TEXT_LENGTH",
    "configuration file": "config.limits:MAX_FILE_BYTES",
    "nesting": "utils.json_arguments:MAX_NESTING",
    "aliases": "config.limits:MAX_VALUES",
    "text in": "utils.archive:MAX_TEXT_LENGTH",
    "saved agent": "agents.saved.agent:AGENT_FILE.max_bytes",
    "state's dict": "engine.states.packing:MAX_BYTES",
    "trajectory": "trajectory.layout:FORMAT.max_bytes",
    "frames": "viewer.frames:MAX_BYTES",
    "pixels": "utils.picture_size:MAX_SIZE",
    "cameras times obstacles": "rendering.painter:MAX_SHADOWS",
    "lines of sight": "rendering.painter:MAX_SIGHT_LINES",
    "bars": "rendering.timeline:MAX_BARS",
    "notebook": "trajectory.pictures:NOTEBOOK_FRAMES",
}
SENTENCES = {
    "gets {} draws": "core.placement:MAX_DRAWS",
    "up to {} times": "core.placement:MAX_LAYOUTS",
    "for {} days": "jit.cache:DAYS_KEPT",
}


def test_the_page_has_the_limits_of_the_code():
    for row, (words, name) in zip(table_under("limits.md", "Sizes"), SIZES.items(), strict=True):
        number, _, unit = row["at most"].replace(",", "").partition(" ")
        assert words in row["what"]
        assert int(number) * {"": 1, "MiB": 2**20}[unit] == pkgutil.resolve_name(f"mate.{name}")
    for sentence, name in SENTENCES.items():
        assert sentence.format(pkgutil.resolve_name(f"mate.{name}")) in (DOCS / "limits.md").read_text(encoding="utf-8")


def test_the_most_crowded_map_says_what_did_not_fit():
    obstacles = {"location_random_range": 1000 * [[-1000, 1000, -1000, 1000]], "radius_random_range": [25, 100]}
    envs = mate.make_vec(num_envs=64, obstacle=obstacles, target={"location_random_range": [[920, 930, 920, 930]]})
    with pytest.raises(mate.MateError, match=r"target 0 found no room.*920.*covered by"):
        envs.reset(seed=0)


@pytest.mark.parametrize("num_envs", [10**10, 10**400])
def test_a_batch_beyond_any_machine_is_refused(num_envs):
    with pytest.raises(mate.MateError, match="GiB of memory"):
        mate.make_vec(num_envs=num_envs)


@needs_linux("a cap on memory that we read")
def test_under_a_cap_on_memory_batches_wrappers_agents_and_commands_are_refused():
    output = output_of(
        "-c",
        """
        import contextlib, mmap, pathlib, resource, sys
        import mate, mate.cli

        used = int(pathlib.Path("/proc/self/statm").read_text().split()[0]) * mmap.PAGESIZE
        resource.setrlimit(resource.RLIMIT_AS, (used + 2**29, used + 2**29))
        for attempt in (
            lambda: mate.make_vec(num_envs=100_000),
            lambda: mate.CameraScan(mate.make_vec(num_envs=4000), width=4096),
            lambda: mate.MultiTarget(mate.make_vec(num_envs=20_000), "expert"),
        ):
            try:
                attempt()
            except mate.MateError as error:
                print(error)
        sys.modules["hungry"] = type(sys)("hungry")
        class Agent(mate.CameraAgentBase):
            def act(self, observation, info=None, deterministic=None):
                return bytearray(2**30)
        sys.modules["hungry"].Agent = Agent
        with contextlib.redirect_stderr(sys.stdout), contextlib.suppress(SystemExit):
            mate.cli.main(["evaluate", "--episodes", "2", "--camera-agent", "hungry:Agent"])
    """,
    )
    batch, scan, agents, command = output.splitlines()
    assert batch.startswith("num_envs=100000 of")
    assert "ulimit -v leaves 0." in batch
    assert "under CameraScan needs" in scan
    assert "MultiTarget needs" in agents
    assert command.startswith("mate evaluate: error: out of memory")


@needs_linux("a cap on memory that we read")
def test_under_a_cap_on_memory_a_sound_file_is_refused_for_its_size(tmp_path):
    with np.load(VERSION_1) as file:  # 100,000 steps are 144 MiB of arrays, and three times that once loaded
        arrays = {name: part[:1].repeat(len(part) + 99_988, 0) if part.ndim else part for name, part in file.items()}
    np.savez_compressed(tmp_path / "long.npz", **arrays)
    output = output_of(
        "-c",
        f"""
        import mmap, pathlib, resource
        import mate

        mate.Trajectory.load({str(VERSION_1)!r})
        for room in (100, 300, 700):
            used = int(pathlib.Path("/proc/self/statm").read_text().split()[0]) * mmap.PAGESIZE
            resource.setrlimit(resource.RLIMIT_AS, (used + room * 2**20, resource.getrlimit(resource.RLIMIT_AS)[1]))
            try:
                print(len(mate.Trajectory.load({str(tmp_path / "long.npz")!r})))
            except mate.MateError as error:
                print(error)
    """,
    )
    unread, unbuilt, loaded = output.splitlines()
    assert unread.endswith("long.npz: it needs 0.1 GiB of memory, and ulimit -v leaves 0.0 GiB")
    assert unbuilt.endswith("long.npz: it needs 0.4 GiB of memory, and ulimit -v leaves 0.2 GiB")
    assert loaded == "100000"


@pytest.mark.parametrize(
    ("groups", "files", "limit"),
    [
        ("0::/job/step", {"job/step/memory.max": "max", "job/memory.max": "1000", "memory.max": "2000"}, 1000),
        ("4:memory:/outside\n3:cpu:/job", {"memory/memory.limit_in_bytes": "3000", "job/memory.max": "1"}, 3000),
        ("0::/", {}, math.inf),
    ],
)
def test_the_tightest_cgroup_counts(tmp_path, groups, files, limit):
    for name, text in (
        {f"sys/fs/cgroup/{name}": text for name, text in files.items()} | {"proc/self/cgroup": groups}
    ).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert cgroup_memory(tmp_path) == limit


@pytest.mark.parametrize(
    ("groups", "files", "cores"),
    [
        ("0::/", {"cpu.max": "max 100000"}, 48),
        ("0::/", {"cpu.max": "250000 100000"}, 3),
        ("0::/", {"cpu.max": "6400000 100000"}, 48),
        ("0::/pod/job", {"pod/cpu.max": "20000 50000", "pod/job/cpu.max": "max 100000"}, 1),
        ("3:cpu,cpuacct:/docker/1", {"cpu/cpu.cfs_quota_us": "400000", "cpu/cpu.cfs_period_us": "100000"}, 4),
        ("3:cpu,cpuacct:/", {"cpu,cpuacct/cpu.cfs_quota_us": "2000", "cpu,cpuacct/cpu.cfs_period_us": "1000"}, 2),
        ("3:cpu:/\n2:cpuset:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 48),
    ],
)
def test_the_cores_are_the_fewer_of_the_affinity_and_the_quota(tmp_path, monkeypatch, groups, files, cores):
    monkeypatch.setattr("os.sched_getaffinity", lambda _: set(range(48)), raising=False)
    files = {"proc/self/cgroup": groups} | {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert available_cores(tmp_path) == cores
