"""`SharedFieldOfView`, by the original's protocol."""

import mate
from mate.constants import Team
from mate.legacy.wrappers.base import is_for
from mate.legacy.wrappers.sight import SightWrapper


class SharedFieldOfView(SightWrapper, modern=mate.SharedFieldOfView):
    shared_camera, shared_target = is_for(Team.CAMERA), is_for(Team.TARGET)
