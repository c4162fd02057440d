"""How the speed of the paper's stack grows with the number of threads, up to one for each core."""

import cases
import numpy as np

from mate.utils.resources import available_cores

WORLDS, ROUNDS, SECONDS = (1024, 16384), 7, 0.1

if __name__ == "__main__":
    counts = [count for count in (1, 2, 4, 8, 16, 32, 64) if count <= available_cores()]
    print("| worlds | steps a second on one thread | " + " | ".join(f"{count} threads" for count in counts[1:]) + " |")
    print("|--:" * (len(counts) + 1) + "|")
    for worlds in WORLDS:
        timed = [cases.training(worlds, num_threads=count) for count in counts]
        rates = np.array([[case(SECONDS) for case in timed] for _ in range(ROUNDS)])
        gains = np.median(rates[:, 1:] / rates[:, :1], axis=0)
        print(f"| {worlds:,} | {np.median(rates[:, 0]):,.0f} | " + " | ".join(f"{gain:.1f}×" for gain in gains) + " |")
