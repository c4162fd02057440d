"""A particle filter for each target's location. One in view has just a track; one out of view has particles too."""

from mate.agents.expert.cameras.memory import GOALS, PARTICLES, STRIDE, Knowledge, Scratch
from mate.agents.expert.cameras.particles import DICE, advance, resample, roll, set_goal, weigh_equally
from mate.agents.expert.cameras.tracks import USUAL_SPEED, learn, spawn
from mate.agents.expert.cameras.views import discount_seen
from mate.constants import MAP_LIMIT, MAP_WIDTH
from mate.core.geometry import clip
from mate.jit.decorators import inline, kernel
from mate.jit.rng import below
from mate.jit.views import Record

_DETECTION_RATE = 0.95  # the probability of detecting a particle in plain view; below 1, as it is only a sample
_MIN_LIKELIHOOD = 1e-4  # a cloud is drawn anew once its likelihood falls below this
_START_REACH = MAP_LIMIT / 2  # the first guess at where targets begin


@inline
def _scatter(state: Record, track: Record, cloud: Record) -> None:
    """Draw new particles anywhere that it could have gone, more of them near its last place or the map's centre."""
    spawn(state, track, cloud, PARTICLES)
    if track.last.step:
        reach = min((track.speed if track.speed else USUAL_SPEED) * (state.step - track.last.step), MAP_WIDTH)
    else:
        reach = MAP_LIMIT if track.cloud_at else _START_REACH
    dice = roll(state)
    for particle in range(PARTICLES):
        spread = reach * (0.25 + 0.75 * DICE[3, dice + particle] ** 2)
        cloud.x[particle] = clip(track.last.x + spread * (2 * DICE[0, dice + particle] - 1), -MAP_LIMIT, MAP_LIMIT)
        cloud.y[particle] = clip(track.last.y + spread * (2 * DICE[1, dice + particle] - 1), -MAP_LIMIT, MAP_LIMIT)
        set_goal(cloud, particle, below(state, GOALS))
    track.cloud_at, track.credit = state.step, 1.0


@inline
def _bring_up_to_date(known: Knowledge, track: Record, cloud: Record) -> None:
    if track.credit < _MIN_LIKELIHOOD:  # as it is at first
        _scatter(known.state, track, cloud)
    elif not track.cloud_at:
        spawn(known.state, track, cloud, PARTICLES)
        track.cloud_at = track.last.step
    while track.cloud_at < known.state.step:  # by more than one step, if the news was delayed
        steps = min(known.state.step - track.cloud_at, STRIDE)
        advance(known, cloud, steps)
        track.cloud_at += steps


@inline
def _rule_out_views(known: Knowledge, scratch: Scratch, target: int) -> None:
    """Lower the weights of the particles that a camera would just have seen."""
    scratch.clouds[0] = known.clouds[target]
    weigh_equally(scratch.clouds[0], 1.0)
    for member in range(len(known.posts)):
        post = known.posts[member]
        if post.heard_at == known.state.step:
            discount_seen(known, scratch, scratch.clouds[:1], post, post.heading, post.angle, _DETECTION_RATE)
    known.tracks[target].credit *= resample(known.state, scratch.clouds[0], known.clouds[target], PARTICLES)


@kernel
def update_beliefs(known: Knowledge, scratch: Scratch) -> None:
    """Update each target's track and particles with the team's sightings, and with their absence."""
    for target in range(len(known.tracks)):
        track, cloud = known.tracks[target], known.clouds[target]
        if track.news.step > track.last.step:
            learn(known, track, cloud)
        if track.last.step < known.state.step:
            _bring_up_to_date(known, track, cloud)
            _rule_out_views(known, scratch, target)
