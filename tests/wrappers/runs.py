"""Statistics of on-and-off processes."""

import numpy as np


def assert_share(trials, chance):
    """Independent trials come out true with this chance, to within four standard errors."""
    assert abs(trials.mean() - chance) <= 4 * np.sqrt(chance * (1 - chance) / trials.size)


def mean_run(flags):
    """The mean length of a run of True along the first axis: its steps for each run that ends."""
    return flags[:-1].sum() / (flags[:-1] & ~flags[1:]).sum()
