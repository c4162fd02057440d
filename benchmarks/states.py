"""What getting and setting states costs, in steps of the same environment."""

import time
import timeit

import mate


def seconds(call, repeats, setup="pass"):
    return min(timeit.repeat(call, setup, timer=time.process_time, number=repeats, repeat=25)) / repeats


def measure(env, worlds):
    env.reset(seed=0)
    env.action_space.seed(0)
    action = env.action_space.sample()
    for _ in range(10):
        env.step(action)
    plain, edited, dicts = env.get_states(), env.get_states(), env.get_states(0, mode="dict")
    edited.cameras.orientation += 1.0
    repeats = 100 if worlds == 1 else 4
    calls = {
        "step": lambda: env.step(action),
        "get": env.get_states,
        "set": lambda: env.set_states(plain),
        "set, seeded": lambda: env.set_states(plain, seed=0),
        "set, all edited": lambda: env.set_states(edited),
    }
    costs = {name: seconds(call, repeats, calls["set"]) / worlds for name, call in calls.items()}
    if worlds == 1:
        costs["get a dict"] = seconds(lambda: env.get_states(mode="dict"), 10)
        costs["set a dict"] = seconds(lambda: env.set_states(dicts), 10)
    return costs


if __name__ == "__main__":
    for label, wrappers in (("bare", []), ("MultiCamera", [mate.MultiCamera])):
        for worlds in (1, 1024):
            env = (
                mate.make(wrappers=wrappers)
                if worlds == 1
                else mate.make_vec(num_envs=worlds, num_threads=1, wrappers=wrappers)
            )
            costs = measure(env, worlds)
            step = costs.pop("step")
            ratios = ", ".join(f"{name} {cost / step:.1f}" for name, cost in costs.items())
            print(f"{label}, {worlds} worlds: a step is {step * 1e6:.2f} µs a world; in steps: {ratios}")
