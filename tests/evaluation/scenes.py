"""What the tests of matches share."""

OWN_MODULE = """
import mate

def wobble(random):
    return random.uniform(-5, 5)

class Turner(mate.CameraAgentBase):
    def act(self, observation, info=None, deterministic=None):
        return [wobble(self.np_random), 0]
"""


def values_of(result, episodes=slice(None)):
    return {name: metric.values[episodes] for name, metric in result.metrics.items()}
