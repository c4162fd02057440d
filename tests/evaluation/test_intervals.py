"""Errors and intervals: against the analysis of variance, and by how often they cover a known truth."""

import itertools
import json

import numpy as np
import pytest

import mate
from mate.evaluation.estimates import sample_of
from tests.evaluation import simulation

BRIEF = {"config": "2v4-9", "episodes": 6, "max_episode_steps": 40}


@pytest.mark.parametrize(
    ("intervals_of", "counts", "repeats"),
    [(simulation.of_means, simulation.LATIN_SQUARE, 60), (simulation.of_aggregates, [(3, 1, 1), (10, 1, 3)], 30)],
    ids=["means", "aggregates"],
)
def test_intervals_cover_the_truth_93_to_99_times_in_100(intervals_of, counts, repeats):
    """One design has too few repeats to be judged alone, so they are pooled in each of several ways."""
    pools = {}
    for runs, dominant in simulation.designs(counts):
        for kind, share in simulation.coverage(intervals_of, runs, dominant, repeats).items():
            for pool in (kind, dominant, ("ours", runs["ours"]), ("opponent", runs["opponent"])):
                pools.setdefault(pool, []).append(share)
    shares = {pool: np.mean(own) for pool, own in pools.items() if len(own) > 6}
    assert {pool: share for pool, share in shares.items() if not 0.93 <= share <= 0.99} == {}


def test_the_error_is_that_of_the_analysis_of_variance():
    random, shape = np.random.default_rng(0), (4, 5, 6)
    subsets = [axes for count in (1, 2, 3) for axes in itertools.combinations(range(3), count)]
    scores = sum(
        random.normal(0, 4.0 ** -len(axes), [length if axis in axes else 1 for axis, length in enumerate(shape)])
        for axes in subsets
    )

    def mean_square(axes):
        effect = scores.mean(tuple({0, 1, 2} - set(axes)), keepdims=True)
        for axis in axes:
            effect = effect - effect.mean(axis, keepdims=True)
        return np.broadcast_to(effect**2, shape).sum() / np.prod([shape[axis] - 1 for axis in axes])

    variance = sum(mean_square(axes) * (-1) ** (len(axes) + 1) for axes in subsets) / scores.size
    assert sample_of(scores, ("a", "b")).estimate()[:2] == pytest.approx((scores.mean(), np.sqrt(variance)))


def test_runs_that_are_alike_have_the_error_of_their_episodes_and_of_the_baselines():
    cameras = {"once": "naive", "thrice": ["naive"] * 3}
    results = mate.run_tournament(cameras, {"foe": ["random"] * 2}, baselines=["random", "greedy"], **BRIEF)
    printed = json.loads(results.to_json())
    for ranking in (printed["scaled"]["ranking"], printed["conditions"]["default"]["cameras"]["ranking"]):
        once, thrice = (next(own for own in ranking if own["agent"] == label) for label in cameras)
        assert (once["runs"], thrice["runs"]) == (1, 3)
        assert once["se"] > 0.01
        assert thrice["interval"] == pytest.approx(once["interval"])


def test_every_output_says_that_one_run_is_one_run():
    results = mate.run_tournament(["greedy", "naive"], ["greedy"], **BRIEF)
    texts = [results.to_markdown(), results.to_latex(), results.to_json(), results._repr_html_()]
    texts += [results.compare("greedy", "naive"), results.aggregate(), mate.run_match(**BRIEF)._repr_html_()]
    assert all("one run" in str(text) for text in texts)


def test_an_agent_that_failed_a_condition_has_no_mean():
    def fragile(observations):
        return observations @ np.zeros((92, 2))

    cameras = {"fragile": ["naive", fragile], "sound": "naive"}
    conditions = {"own": {}, "large": {"config": "4v8-9"}}
    results = mate.run_tournament(cameras, ["greedy"], conditions, baselines=["random", "greedy"], **BRIEF)
    ranking = json.loads(results.to_json())["scaled"]["ranking"]
    assert [own["mean"] is None for own in ranking] == [False, False, False, True]
    assert ranking[-1]["agent"] == "fragile"
    for figure in (results.aggregate()["fragile"], results.compare("fragile", "sound")):
        assert np.isnan(figure.mean)
        assert "not played under large" in str(figure)
    assert np.isfinite(results.compare(("fragile", "own"), ("sound", "own")).se)
    runs = [own for own in results.to_records("run") if (own["condition"], own["camera_agent"]) == ("large", "fragile")]
    assert [(own["error"] is None, own["length"] == 40) for own in runs] == [(True, True), (False, False)]
