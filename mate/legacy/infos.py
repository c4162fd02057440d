"""How a step went, as the original's list of dicts, one for each agent."""

from mate.constants import Team
from mate.engine.infos import Info
from mate.engine.messaging.channel import Channel

_LABELS = tuple(team.label for team in Team)


def agent_infos(
    metrics: list[float], reward: float, max_episode_reward: float, details: Info, channel: Channel
) -> list[Info]:
    """The infos of the team whose `reward` and `channel` these are."""
    coverage, real_coverage, transport, delivered = metrics
    shared: Info = {
        "raw_reward": reward,
        "normalized_raw_reward": reward / max_episode_reward,
        "coverage_rate": coverage,
        "real_coverage_rate": real_coverage,
        "mean_transport_rate": transport,
        "num_delivered_cargoes": int(delivered),
        "out_communication_edges": 0,
        "in_communication_edges": 0,
    }
    for key, values in details.items():
        if key not in _LABELS:
            shared[key] = values[0].copy()
    infos = [{**shared, "messages": []} for _ in range(channel.shape[1])]
    for key, values in details.get(_LABELS[channel.team], {}).items():
        for member, value in enumerate(values.tolist()[0] if values.ndim == 2 else values[0].copy()):
            infos[member][key] = value
    if channel.last_step:
        _add_mail(infos, channel)
    return infos


def _add_mail(infos: list[Info], channel: Channel) -> None:
    inboxes, edges = channel.by_inbox(channel.last_step), channel.edges(channel.last_step)[0]
    counts = zip(edges.sum(axis=1).tolist(), edges.sum(axis=0).tolist(), strict=True)
    for member, (sent, received) in enumerate(counts):
        infos[member].update(messages=inboxes[0, member], out_communication_edges=sent, in_communication_edges=received)
