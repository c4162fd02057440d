"""The agent file, and the agent object that plays one."""

from collections.abc import Mapping

import numpy as np

from mate.agents.base import CameraAgentBase, TargetAgentBase
from mate.agents.saved.camera import CameraScript
from mate.agents.saved.lookahead.script import LookaheadCameraScript
from mate.agents.saved.network import BLOCK, Network
from mate.agents.saved.script import SavedPolicy, SavedScript
from mate.agents.saved.target import TargetScript
from mate.agents.saved.target_history import HistoryTargetScript
from mate.agents.saved.target_tactics import TacticalTargetScript
from mate.agents.script import BatchContext, Script, ScriptedAgent
from mate.constants import Team
from mate.errors import shown
from mate.utils.archive import Archive, Format
from mate.utils.files import FilePath

AGENT_FILE = Format("agent", version=2, max_bytes=2**25)
# For each team, oldest first
_SCRIPTS = (CameraScript, LookaheadCameraScript), (TargetScript, TacticalTargetScript, HistoryTargetScript)
_NETWORK = "token network 1"  # its id in files
_MAX_WIDTH = 1024
_MAX_FRAME_SKIP = 1000


class _SavedAgent(ScriptedAgent):
    def __init__(self, policy: SavedPolicy) -> None:
        super().__init__()
        self._policy = policy

    def _script(self, context: BatchContext) -> Script:
        return self._policy.script(context, self._policy)


class SavedCameraAgent(_SavedAgent, CameraAgentBase):
    """A camera that was trained."""

    _STATE_ID = "SavedCameraAgent"


class SavedTargetAgent(_SavedAgent, TargetAgentBase):
    """A target that was trained."""

    _STATE_ID = "SavedTargetAgent"


def agent_for(policy: SavedPolicy) -> ScriptedAgent:
    return (SavedCameraAgent, SavedTargetAgent)[policy.script.TEAM](policy)


def read_saved_agent(path: FilePath, team: Team) -> ScriptedAgent:
    """The agent in a file, which has to be one for `team`."""
    archive = AGENT_FILE.read(path)
    script = script_in(archive, team)
    weights = weights_in(archive, script)
    frame_skip, temperature = int(archive.array("frame_skip", np.int64)), float(archive.array("temperature", float))
    if not 1 <= frame_skip <= _MAX_FRAME_SKIP:
        raise archive.refusal(f"frame_skip must be from 1 to {_MAX_FRAME_SKIP}, not {frame_skip}")
    if temperature < 0:
        raise archive.refusal(f"temperature must be at least 0, not {temperature}")
    return agent_for(SavedPolicy(script, Network(weights), frame_skip, temperature))


def agent_arrays(
    script: type[SavedScript], weights: Mapping[str, np.ndarray], frame_skip: int, temperature: float
) -> dict[str, object]:
    """What `read_saved_agent` needs to find in a file."""
    settings = {"team": script.TEAM.label, "frame_skip": frame_skip, "temperature": float(temperature)}
    return {**settings, "network": _NETWORK, "features": script.FEATURES, **weights}


def script_in(archive: Archive, team: Team) -> type[SavedScript]:
    """The script that the file's network was trained with."""
    if (label := archive.text("team")) != team.label:
        found = f"{label}s" if label == team.opponent.label else "an unknown team"
        raise archive.refusal(f"it plays {found}, but a {team.label} agent is needed")
    if archive.version == 1:
        return _SCRIPTS[team][0]
    scripts = {script.FEATURES: script for script in _SCRIPTS[team]}
    for name, known in (("network", [_NETWORK]), ("features", list(scripts))):
        if (stored := archive.text(name)) not in known:
            raise archive.refusal(
                f"it was trained with {shown(stored)}, and this release has {known}; upgrade mate-tracking"
            )
    return scripts[archive.text("features")]


def weights_in(archive: Archive, script: type[SavedScript]) -> dict[str, np.ndarray]:
    """The network's weights. Kernels check no bounds, so every shape is checked here."""
    widths = [len(archive.array(name, np.float32, None, None)) for name in ("refine", "score")]
    if any(width % BLOCK or not 0 < width <= _MAX_WIDTH for width in widths):
        raise archive.refusal(f"its layers' widths must be multiples of {BLOCK} up to {_MAX_WIDTH}, not {widths}")
    shapes = script.SIZES.shapes(*widths)
    return {name: archive.array(name, np.float32, *shape) for name, shape in shapes.items()}
