"""`FrameSkip` is a loop over single steps, wherever it stands."""

import numpy as np
import pytest

import mate
from mate import WrapperSpec
from tests.wrappers.scenes import MAP

TERMS = {"coverage_rate": 2.0, "baseline": lambda member, episode, step, reward, term: step}
INSIDE = [
    mate.TargetSelection,
    WrapperSpec(mate.AuxiliaryCameraRewards, TERMS),
    mate.MultiCamera,
    mate.MoreTrainingInformation,
]
TALLIES = {
    np.sum: "camera_team_reward target_team_reward reward auxiliary_reward_coverage_rate auxiliary_reward_baseline "
    "in_communication_edges out_communication_edges bytes_sent",
    np.mean: "coverage_rate real_coverage_rate num_tracked",
    np.any: "individual_done is_colliding",
}


def skip(frames):
    return WrapperSpec(mate.FrameSkip, frames)


def flat(info, prefix=""):
    parts = [
        flat(value, f"{key} ") if isinstance(value, dict) else {prefix + key: value} for key, value in info.items()
    ]
    return {key: value for part in parts for key, value in part.items()}


@pytest.mark.parametrize("skips", [[skip(6)], [skip(2), skip(3)]])
def test_each_value_is_summed_averaged_ored_or_the_last(skips):
    skipping, plain = (mate.make(wrappers=INSIDE + outside, max_episode_steps=555, **MAP) for outside in (skips, []))
    skipping.reset(seed=2), plain.reset(seed=2)
    action, happened = np.ones((4, 8), int), set()

    while plain.episode_step < 555:
        steps = [plain.step(action) for _ in range(min(6, 555 - plain.episode_step))]
        observations, reward, terminated, truncated, info = skipping.step(action)

        np.testing.assert_equal((observations, terminated, truncated), (steps[-1][0], *steps[-1][2:4]))
        assert reward == pytest.approx(sum(step[1] for step in steps))
        infos = [flat(step[4]) for step in steps]
        for key, value in flat(info).items():
            tally = next((tally for tally, names in TALLIES.items() if key.split()[-1] in names.split()), None)
            values = [each[key] for each in infos]
            assert np.allclose(value, tally(values, axis=0) if tally else values[-1]), key
            happened |= set() if np.allclose(value, values[-1]) else {key.split()[-1]}

    assert happened == set(" ".join(TALLIES.values()).split())


def test_a_world_that_ends_in_mid_skip_neither_runs_on_nor_leaks():
    wrappers = [mate.MultiCamera, WrapperSpec(mate.AuxiliaryCameraRewards, {"baseline": 1.0})]
    for mode in ("next_step", "same_step"):
        envs = mate.make_vec(num_envs=2, max_episode_steps=7, autoreset_mode=mode, wrappers=[*wrappers, skip(5)])
        still = np.zeros((2, 4, 2))
        envs.reset(seed=0)
        envs.step(still)
        envs.reset(options={"reset_mask": np.array([False, True])})

        history = [(envs.step(still)[1].tolist(), envs.episode_step.tolist()) for _ in range(3)]

        if mode == "next_step":
            assert history == [([2, 5], [7, 5]), ([0, 2], [0, 7]), ([5, 0], [5, 0])]
        else:
            assert history == [([2, 5], [0, 5]), ([5, 2], [5, 0]), ([2, 5], [0, 5])]


def test_episodes_that_terminate_are_as_long_as_without_it():
    envs, plain = (
        mate.make_vec(num_envs=8, config="2v4-0", num_cargoes_per_target=4, wrappers=[mate.MultiCamera, *outside])
        for outside in ([skip(10**9)], [])
    )
    still, lengths, returns = np.zeros((8, 2, 2)), np.zeros(8), np.zeros(8)
    envs.reset(seed=0), plain.reset(seed=0)
    while not lengths.all():
        _, rewards, terminated, _, _ = plain.step(still)
        returns += rewards * (lengths == 0)
        lengths = np.where(terminated & (lengths == 0), plain.episode_step, lengths)

    _, rewards, terminated, _, _ = envs.step(still)

    assert terminated.all()
    assert len(set(lengths)) > 1
    np.testing.assert_equal((envs.episode_step, rewards), (lengths, returns))


def test_opponents_act_on_every_step_inside_it_and_once_outside():
    def calls(order):
        asked = []
        opponents = WrapperSpec(mate.MultiCamera, lambda observations: asked.append(1) or np.zeros((1, 8, 2)))
        env = mate.make(wrappers=[opponents, skip(4)][::order])
        env.reset(seed=0)
        env.step(np.zeros((4, 2)))
        return len(asked), env.episode_step

    assert (calls(1), calls(-1)) == ((4, 4), (1, 4))


@pytest.mark.parametrize(("delay", "arrives_after"), [(1, 1), (3, 1), (4, 1), (5, 2), (9, 3)])
def test_a_message_that_arrives_in_mid_skip_waits_for_the_user(delay, arrives_after):
    env = mate.make(wrappers=[mate.MultiCamera, WrapperSpec(mate.ExtraCommunicationDelays, delay), skip(4)])
    env.reset(seed=0)
    env.send_messages(mate.Message(0, 1, "hello", mate.Team.CAMERA))
    env.exchange("camera", np.ones((4, 1)))

    for step in range(1, 5):
        env.step(np.zeros((4, 2)))
        assert len(env.receive_messages(("camera", 1))) == (step == arrives_after)
        assert env.exchange("camera", np.ones((4, 1)), to=np.zeros((4, 4)))[1].any() == (step == arrives_after)


def test_one_member_hears_all_that_teammates_said_during_a_skip():
    def heard(steps, *outside):
        env, senders = mate.make(wrappers=[mate.SingleCamera, *outside]), []
        env.reset(seed=0)
        for _ in range(steps):
            env.step(np.zeros(2))
            senders += [message.sender for message in env.receive_messages(("camera", env.index))]
        return senders

    assert heard(10, skip(8)) == heard(80) != []


@pytest.mark.parametrize("frames", [0, -1, 2.5, None])
def test_bad_frame_skips_are_refused(frames):
    with pytest.raises(mate.MateError, match="frame_skip must be a whole number of at least 1"):
        mate.FrameSkip(mate.make(), frames)
