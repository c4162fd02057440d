"""The checks that many arguments share."""

import numpy as np
import pytest

import mate
from mate.errors import MateError, boolean, real_number, unknown, whole_number


@pytest.mark.parametrize("value", [0, 1, 0.5, np.int64(1), "false", None, [True]])
def test_only_true_and_false_are_booleans(value):
    with pytest.raises(MateError, match="loud must be True or False"):
        boolean("loud", value)


@pytest.mark.parametrize("check", [whole_number, real_number])
@pytest.mark.parametrize("value", [True, np.True_, np.array(False)])
def test_a_boolean_is_not_a_number(check, value):
    assert boolean("loud", value) is bool(value)
    with pytest.raises(MateError, match="rate must be a"):
        check("rate", value)


@pytest.mark.parametrize(
    "value",
    [10**5 * "line\n", 1000 * [1000 * [0]], np.eye(30), 10**400, 10**5000],
    ids=lambda each: type(each).__name__,
)
def test_a_refusal_repeats_at_most_a_line(value):
    errors = [unknown("agent", value, ["greedy"])]
    for check in (boolean, real_number, lambda *given: whole_number(*given, high=9)):
        with pytest.raises(MateError) as caught:
            check("rate", value)
        errors.append(caught.value)
    assert all(len(str(error)) < 160 and "\n" not in str(error) for error in errors)


def test_a_message_of_any_length_keeps_its_cause_and_its_advice():
    message = str(MateError(f"cannot read {100_000 * 'x'}; give a shorter name"))
    assert len(message) < 1000
    assert message.startswith("cannot read x")
    assert message.endswith("x; give a shorter name")


def test_an_unknown_key_is_refused_without_the_rest_of_the_map():
    with pytest.raises(MateError, match="unknown key 'fog'") as caught:
        mate.make(config=mate.Config().to_dict() | {"fog": 1})
    assert "location" not in str(caught.value)


def test_a_boolean_is_not_a_team():
    with pytest.raises(MateError, match="unknown team True"):
        mate.NoCommunication(mate.make(), True)
