"""`EnhancedObservation`, by the original's protocol."""

import mate
from mate.constants import Team
from mate.legacy.wrappers.base import is_for
from mate.legacy.wrappers.sight import SightWrapper


class EnhancedObservation(SightWrapper, modern=mate.EnhancedObservation):
    enhanced_camera, enhanced_target = is_for(Team.CAMERA), is_for(Team.TARGET)
