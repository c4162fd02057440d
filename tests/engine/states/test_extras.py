import numpy as np

import mate


def test_the_targets_sight_is_there_though_nobody_has_observed_it():
    env, informed = mate.MultiCamera(mate.make()), mate.MultiCamera(mate.MoreTrainingInformation(mate.make()))
    env.reset(seed=0)
    info, extras = informed.reset(seed=0)[1], env.get_states().extras
    for name in ("target_camera_view_mask", "target_target_view_mask", "target_obstacle_view_mask"):
        np.testing.assert_equal(extras[name][0], info[name])
    assert extras["target_target_view_mask"].any()
