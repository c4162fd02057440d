"""Is the expert at least as good as the greedy and heuristic agents, on every map and against every opponent?

Each row plays all three on the same episodes, and gives the expert's lead with its standard error. Cameras are
scored by coverage over 1,000 steps, and targets by their normalized reward over whole episodes.
"""

import argparse
import collections
import functools

import mate
from mate.config.generator import generate
from mate.config.presets import PRESETS
from mate.evaluation.results import Metric

OPPONENTS = ("random", "naive", "greedy", "heuristic")
RIVALS = ("greedy", "heuristic")
GENERATED = ((3, 2, 0), (6, 6, 12), (5, 12, 6), (12, 5, 20))
DROPOUT = mate.WrapperSpec(mate.RandomMessageDropout, 0.5)


def maps(team):
    """For each name, the function that makes the map. Generating one takes a while."""
    presets = [name for name in PRESETS if mate.Config(name).num_cameras or team == "target"]
    makers = {name.removeprefix("MATE-"): functools.partial(mate.Config, name) for name in presets}
    return makers | {"generated-{}v{}-{}".format(*each): functools.partial(generate, *each) for each in GENERATED}


def scores(args, config, agent, opponent, wrappers):
    settings = {"episodes": args.episodes, "seed": args.seed, "wrappers": wrappers, "num_threads": 1}
    if args.team == "camera":
        return mate.run_match(config, agent, opponent, max_episode_steps=1000, **settings).coverage_rate.values
    return mate.run_match(config, opponent, agent, **settings).normalized_target_reward.values


def verdict(leads):
    """A lead is clear at two standard errors."""
    if any(lead.mean < -2 * lead.se for lead in leads):
        return "behind"
    return "ahead" if all(lead.mean > 2 * lead.se for lead in leads) else "level"


def sweep(args, configs):
    expert = getattr(mate, f"Expert{args.team.title()}Agent")
    games = [(opponent, opponent, []) for opponent in args.opponents]
    if "greedy" in args.opponents:
        games.append(("greedy, half of all messages lost", "greedy", [DROPOUT]))

    print("| map | opponent | expert | over greedy | over heuristic | verdict |\n|---|---|--:|--:|--:|---|")
    verdicts = collections.Counter()
    for name, config in configs.items():
        for label, opponent, wrappers in games:
            own = scores(args, config, expert, opponent, wrappers)
            leads = [Metric(own - scores(args, config, rival, opponent, wrappers)) for rival in RIVALS]
            verdicts[verdict(leads)] += 1
            cells = " | ".join(f"{lead.mean:+.3f} ± {lead.se:.3f}" for lead in leads)
            print(f"| {name} | {label} | {own.mean():.3f} | {cells} | {verdict(leads)} |", flush=True)
    print("\n" + ", ".join(f"{word} in {verdicts[word]}" for word in ("ahead", "level", "behind")))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--team", choices=("camera", "target"), required=True)
    parser.add_argument("--episodes", type=int, default=20, help="for each agent in each row (default: %(default)s)")
    parser.add_argument("--seed", type=int, default=2026)
    parser.add_argument("--maps", nargs="+", metavar="MAP", help="only these, as the table names them")
    parser.add_argument("--opponents", nargs="+", choices=OPPONENTS, default=OPPONENTS)
    args = parser.parse_args()
    makers = maps(args.team)
    if args.episodes < 2:
        parser.error("a standard error needs at least 2 episodes")
    if not set(args.maps or ()) <= set(makers):
        parser.error(f"the maps are {', '.join(makers)}")
    sweep(args, {name: makers[name]() for name in args.maps or makers})
