"""The agent file, and the agent object that plays one."""

from collections.abc import Mapping

import numpy as np

from mate.agents.base import CameraAgentBase, TargetAgentBase
from mate.agents.saved.camera import CameraScript
from mate.agents.saved.network import BLOCK, Network
from mate.agents.saved.script import SavedPolicy
from mate.agents.saved.target import TargetScript
from mate.agents.script import BatchContext, Script, ScriptedAgent
from mate.constants import Team
from mate.utils.archive import Archive, Format
from mate.utils.files import FilePath

AGENT_FILE = Format("agent", version=2, max_bytes=2**25)
SCRIPTS = (CameraScript, TargetScript)
# Ids of what the weights were trained with. Whoever changes the network or a team's features gives the new
# kind a new id, and keeps the old kind for the files that name it.
_NETWORK = "token network 1"
_FEATURES = ("camera features 1", "target features 1")
_MAX_WIDTH = 1024
_MAX_FRAME_SKIP = 1000


class _SavedAgent(ScriptedAgent):
    def __init__(self, policy: SavedPolicy) -> None:
        super().__init__()
        self._policy = policy


class SavedCameraAgent(_SavedAgent, CameraAgentBase):
    """A camera that was trained."""

    _STATE_ID = "SavedCameraAgent"

    def _script(self, context: BatchContext) -> Script:
        return CameraScript(context, self._policy)


class SavedTargetAgent(_SavedAgent, TargetAgentBase):
    """A target that was trained."""

    _STATE_ID = "SavedTargetAgent"

    def _script(self, context: BatchContext) -> Script:
        return TargetScript(context, self._policy)


def agent_for(team: Team, policy: SavedPolicy) -> ScriptedAgent:
    return (SavedCameraAgent, SavedTargetAgent)[team](policy)


def read_saved_agent(path: FilePath, team: Team) -> ScriptedAgent:
    """The agent in a file, which has to be one for `team`."""
    archive = AGENT_FILE.read(path)
    weights = weights_in(archive, team)
    frame_skip, temperature = int(archive.array("frame_skip", np.int64)), float(archive.array("temperature", float))
    if not 1 <= frame_skip <= _MAX_FRAME_SKIP:
        raise archive.refusal(f"frame_skip must be from 1 to {_MAX_FRAME_SKIP}, not {frame_skip}")
    if temperature < 0:
        raise archive.refusal(f"temperature must be at least 0, not {temperature}")
    return agent_for(team, SavedPolicy(Network(weights), frame_skip, temperature))


def agent_arrays(
    team: Team, weights: Mapping[str, np.ndarray], frame_skip: int, temperature: float
) -> dict[str, object]:
    """What `read_saved_agent` needs to find in a file."""
    settings = {"team": team.label, "frame_skip": frame_skip, "temperature": float(temperature)}
    return {**settings, "network": _NETWORK, "features": _FEATURES[team], **weights}


def weights_in(archive: Archive, team: Team) -> dict[str, np.ndarray]:
    """The network's weights. Kernels check no bounds, so every shape is checked here."""
    if (label := archive.text("team")) != team.label:
        found = f"{label}s" if label == team.opponent.label else "an unknown team"
        raise archive.refusal(f"it plays {found}, but a {team.label} agent is needed")
    for name, known in (("network", _NETWORK), ("features", _FEATURES[team])):
        if archive.version > 1 and (stored := archive.text(name)) != known:  # version 1 had only the first of each
            raise archive.refusal(
                f"it was trained with {stored!r}, and this release has {known!r}; upgrade mate-tracking"
            )
    widths = [len(archive.array(name, np.float32, None, None)) for name in ("refine", "score")]
    if any(width % BLOCK or not 0 < width <= _MAX_WIDTH for width in widths):
        raise archive.refusal(f"its layers' widths must be multiples of {BLOCK} up to {_MAX_WIDTH}, not {widths}")
    shapes = SCRIPTS[team].SIZES.shapes(*widths)
    return {name: archive.array(name, np.float32, *shape) for name, shape in shapes.items()}
