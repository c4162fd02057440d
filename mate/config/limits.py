"""How far a configuration may go.

At the limits, an episode's reward is (2e5 + 2e8) × 1e4 × 1e3. That is below 2**53, so every
reward and count is exact in float64.
"""

MAX_ENTITIES = 1_000  # of each kind
MAX_CARGOES_PER_TARGET = 10_000
MAX_BOUNTY_FACTOR = 1_000
MAX_EPISODE_STEPS = 10**15
MIN_STEP_SIZE = 0.01
MAX_STEP_SIZE = 10_000
MAX_SIGHT_RANGE = 10**9
MAX_RADIUS = 800  # a centre stays 1.2 radii from the edge, which leaves no room past 833
MAX_ANGLE_STEP = 360
MIN_POSITIVE = 1e-6  # of angles and sight ranges, which are divided by
MAX_NAME_LENGTH = 200

MAX_FILE_BYTES = 2**20
MAX_VALUES = 100_000  # in a YAML file, with its aliases written out
