"""Every wrapper, alone and in generated stacks, on every kind of environment."""

import inspect
import random
import re

import pytest

import mate
from tests.wrappers import contract
from tests.wrappers.own import Gusts, Jitter, Misplaced, Rumours, Stopwatch
from tests.wrappers.table import ADVISOR, ENTITY_ROWS, NEEDS_A_DISPLAY, ROWS, name_of

SKIP = mate.WrapperSpec(mate.FrameSkip, 3)
OWN_STACKS = {
    "alone": [Jitter, Gusts, Misplaced, Stopwatch],
    "under built-in agents": [Rumours, Jitter, Gusts, Misplaced, mate.SingleCamera, SKIP],
    "under ours": [
        mate.MultiCamera,
        Misplaced,
        Jitter,
        Gusts,
        mate.DiscreteCamera,
        mate.RelativeCoordinates,
        mate.RescaledObservation,
        mate.WrapperSpec(mate.AuxiliaryCameraRewards, {"raw_reward": 2.0}),
        SKIP,
    ],
    "under entities": [Rumours, Misplaced, mate.EntityObservation, mate.OpponentTracks, mate.FlatEntities, SKIP],
    "around ours": [mate.DiscreteCamera, mate.WrapperSpec(mate.CameraScan, 8), SKIP, Misplaced, Jitter, Gusts, Jitter],
}

# A budget that binds within so few steps is too small for the built-in agents' messages.
pytestmark = pytest.mark.filterwarnings("ignore:LimitedBandwidth.*can never be sent")


@pytest.fixture(autouse=True)
def _empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def refusal(rows, config="2v4-9"):
    """Why a stack can't be built, or None."""
    try:
        mate.make(config=config, wrappers=rows)
    except mate.MateError as error:
        return str(error)
    return None


def test_every_public_wrapper_is_in_the_table_and_has_an_example():
    public = {name: getattr(mate, name) for name in mate.__all__ if name[0].isupper()}
    del public["Wrapper"]
    wrappers = {name for name, it in public.items() if callable(it) and first_parameter_of(it) == "env"}

    assert wrappers == {*map(name_of, [*ROWS, *ENTITY_ROWS, ADVISOR]), *NEEDS_A_DISPLAY}, (
        "add a line to tests/wrappers/table.py"
    )
    assert [name for name in wrappers if ">>>" not in public[name].__doc__] == []


def first_parameter_of(function):
    is_error = inspect.isclass(function) and issubclass(function, Exception)
    return None if is_error else next(iter(inspect.signature(function).parameters), None)


@pytest.mark.parametrize("clause", contract.CLAUSES, ids=lambda clause: clause.__name__)
@pytest.mark.parametrize("row", ROWS, ids=name_of)
def test_a_wrapper_keeps_the_contract(row, clause):
    clause(config="2v4-9", wrappers=[row])


@pytest.mark.parametrize("clause", contract.CLAUSES, ids=lambda clause: clause.__name__)
@pytest.mark.parametrize("row", ENTITY_ROWS, ids=name_of)
def test_a_wrapper_of_entities_keeps_the_contract(row, clause):
    clause(config="2v4-9", wrappers=[mate.WrapperSpec(mate.EntityObservation, pad_to=(3, 5, 9)), row])


@pytest.mark.parametrize("clause", contract.CLAUSES, ids=lambda clause: clause.__name__)
@pytest.mark.parametrize("role", [mate.MultiCamera, mate.SingleCamera])
def test_an_advisor_keeps_the_contract(role, clause):
    rules = [row for row in ROWS if row.args in ((0.4,), (4,))]  # two kinds of loss, and a delay
    clause(config="2v4-9", wrappers=[*rules, role, mate.DiscreteCamera, SKIP, ADVISOR])


@pytest.mark.parametrize("clause", contract.CLAUSES, ids=lambda clause: clause.__name__)
@pytest.mark.parametrize("stack", OWN_STACKS.values(), ids=OWN_STACKS)
def test_wrappers_on_the_public_base_keep_the_contract(stack, clause):
    clause(config="2v4-9", wrappers=stack)


@pytest.mark.parametrize("seed", range(16))
def test_a_generated_stack_keeps_the_contract_or_is_refused(seed):
    rng = random.Random(seed)
    config, stack = ("2v4-9", "4v2-0", "2v2-9", "Navigation")[seed % 4], []
    for row in rng.choices(ROWS, k=rng.randint(4, 12)):
        if reason := refusal([*stack, row], config):
            assert name_of(row) in reason
        else:
            stack.append(row)
    print(config, *stack, sep="\n")
    for clause in contract.CLAUSES:
        clause(config=config, wrappers=stack)


@pytest.mark.parametrize("role", [mate.MultiCamera, mate.SingleTarget])
def test_the_messages_of_a_world_that_ends_in_mid_skip_stand_still_too(role):
    delays = [row for row in ROWS if row.wrapper is mate.ExtraCommunicationDelays]
    for delay in delays:
        stack = [role, delay, mate.WrapperSpec(mate.FrameSkip, 3), mate.MoreTrainingInformation]
        contract.a_partial_reset_leaves_the_others_alone(config="2v4-9", wrappers=stack)


def test_a_refused_pair_is_named_and_the_advice_never_goes_in_a_circle():
    reasons = {}
    for inner in ROWS:
        env = mate.make(config="2v4-9", wrappers=[inner])
        for outer in ROWS:
            try:
                outer(env)
            except mate.MateError as error:
                reasons[inner, outer] = str(error)
    for (inner, outer), reason in reasons.items():
        assert name_of(inner) in reason
        assert name_of(outer) in reason
        assert re.search("use it once|use only one|leave .* out|put .* outside", reason)
        assert not (" put " in reason and " put " in reasons.get((outer, inner), "")), reason
    assert sum(" put " in reason for reason in reasons.values()) > 10


def test_threads_change_nothing():
    names = "Shared|Partial|Warehouse|MoreTraining|DiscreteTarget|AuxiliaryTarget"
    stack = [row for row in ROWS if re.match(names, name_of(row))] + [mate.TargetSelection]
    futures = []
    for threads in (1, 3):
        envs = mate.make_vec(num_envs=800, config="2v4-9", num_threads=threads, wrappers=stack)
        envs.reset(seed=0)
        futures.append([envs.step(action) for action in contract.random_actions(envs.action_space, 2)])
    contract.assert_same(*futures)
