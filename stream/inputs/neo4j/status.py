"""What is wrong with the Neo4j that a graph follows."""

from pathwatch.stream.config.settings import GraphConfig, HostConfig
from pathwatch.stream.records.progress import FollowProgress


def following_problems(config: GraphConfig, following: FollowProgress | None, refusal: str | None = None) -> list[str]:
    if not (config.neo4j and config.is_followed and following):
        return []
    problems = [f"it leaves out, until that is mended, {reason}" for reason in following.left_out.values()]
    if following.more_left_out:
        problems.append("it leaves out more bad relationships, which show here once those are mended")
    if following.shared_key is not None:
        problems.append(f"{shared_key_message(config.neo4j, following.shared_key)}, so they count as one vertex")
    if refusal:
        problems.append(f"it may lack writes from Neo4j: {refusal}. A worker that starts imports them again")
    return problems


def shared_key_message(host: HostConfig, key: str) -> str:
    return f"two :{host.label} nodes have the {host.key} {key!r:.80}"
