"""Matches on a real Dask cluster, which stays on loopback."""

import json
import os
import re
import shlex
import shutil
import signal
import socket
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import mate
from mate.cli import main
from tests.envs.playing import assert_same
from tests.evaluation.scenes import OWN_MODULE, values_of
from tests.platforms import needs_posix

distributed = pytest.importorskip("distributed")

SAVED_CAMERAS = Path(__file__).parents[1] / "agents" / "data" / "camera-version-1.npz"
BRIEF = {"config": "2v4-9", "episodes": 40, "max_episode_steps": 150}


@pytest.fixture(scope="module")
def client():
    with (
        distributed.LocalCluster(
            host="127.0.0.1",
            processes=True,
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            n_workers=2,
            threads_per_worker=1,
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


def test_a_cluster_gives_exactly_the_local_figures(client):
    settings = BRIEF | {"camera_agent": "heuristic", "wrappers": [mate.WrapperSpec(mate.RandomMessageDropout, 0.3)]}
    elsewhere = mate.run_match(executor=client.get_executor(), **settings)
    assert_same(values_of(elsewhere), values_of(mate.run_match(**settings)))


@pytest.mark.parametrize(
    ("command", "agents"),
    [("evaluate", "--camera-agent {}"), ("tournament", "--camera-agents {} own.npz --target-agents greedy")],
)
def test_commands_send_the_workers_what_is_in_the_current_folder(
    command, agents, client, tmp_path, monkeypatch, capsys
):
    (tmp_path / f"to_{command}.py").write_text(OWN_MODULE)
    shutil.copy(SAVED_CAMERAS, tmp_path / "own.npz")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    agents = agents.format(f"to_{command}:Turner")
    flags = shlex.split(f"{command} {agents} --config 2v2-0 --episodes 3 --max-episode-steps 40 --json")
    with distributed.get_task_stream(client) as tasks:
        main([*flags, "--scheduler", client.scheduler.address])
    elsewhere = json.loads(capsys.readouterr().out)
    main(flags)
    assert elsewhere == json.loads(capsys.readouterr().out)
    assert len(tasks.data) >= 3


def test_an_agents_mistake_comes_back_as_it_would_here(client):
    with pytest.raises(mate.MateError, match="camera policy's actions must have shape"):
        mate.run_match(camera_agent=lambda observations: observations, executor=client.get_executor(), **BRIEF)


@needs_posix("SIGKILL")
def test_a_killed_worker_loses_no_episode_and_counts_none_twice(client, tmp_path):
    victim, steps = tmp_path / "victim", []

    def aim(observations):
        return observations[..., 13:15] % 3

    def stall_once(observations):
        """The first job to get halfway names its process, and waits there."""
        steps.append(None)
        if len(steps) == 75:
            try:
                victim.symlink_to(str(os.getpid()))
            except FileExistsError:
                return aim(observations)
            time.sleep(600)
        return aim(observations)

    workers = set(client.run(os.getpid).values())
    with ThreadPoolExecutor(1) as aside:
        match = aside.submit(mate.run_match, camera_agent=stall_once, executor=client.get_executor(), **BRIEF)
        while not victim.is_symlink():
            assert not match.done(), match.result()
            time.sleep(0.02)
        assert int(victim.readlink().name) in workers
        os.kill(int(victim.readlink().name), signal.SIGKILL)
        result = match.result()
    local = mate.run_match(camera_agent=aim, **BRIEF)
    assert_same(result.seeds, local.seeds)
    assert_same(values_of(result), values_of(local))
    client.wait_for_workers(2)  # its successor, which must not be starting as the cluster closes


@pytest.mark.parametrize("scheme", ["tcp", "pigeon"])
def test_a_scheduler_that_cannot_be_reached_is_one_line(scheme, monkeypatch, capsys):
    monkeypatch.setattr("mate.cli.cluster._CONNECT_SECONDS", 0.3)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))  # the port is ours, and nothing listens on it
        with pytest.raises(SystemExit) as stop:
            main(["evaluate", "--scheduler", f"{scheme}://127.0.0.1:{deaf.getsockname()[1]}"])
    printed = capsys.readouterr()
    assert (stop.value.code, printed.out, printed.err.count("\n")) == (2, "", 1)
    assert "cannot reach a Dask scheduler" in printed.err


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("None", "lacks mate-tracking"),
        ("type(sys)('mate'); sys.modules['mate'].__version__ = '0.1'", "has mate-tracking 0.1"),
    ],
)
def test_a_worker_that_is_unfit_is_named_at_once_and_if_it_joins_late(fault, cause, client, monkeypatch, capsys):
    client.run(exec, f"import mate, sys; sys.real_mate = mate; sys.modules['mate'] = {fault}", {})
    try:
        with pytest.raises(SystemExit, match="2"):
            main(["evaluate", "--scheduler", client.scheduler.address])
        assert re.search(f"the worker at tcp://127.0.0.1:.* {cause}", capsys.readouterr().err)
        monkeypatch.setattr("mate.evaluation.jobs.check_cluster", lambda *arguments: None)
        with pytest.raises(mate.MateError, match=f"a worker {cause}"):
            mate.run_match(executor=client.get_executor(), episodes=1)
    finally:
        client.run(exec, "import sys; sys.modules['mate'] = sys.real_mate", {})
