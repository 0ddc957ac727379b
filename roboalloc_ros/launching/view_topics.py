"""The topics of RViz and of the publisher of its fixed frame."""

from __future__ import annotations

from roboalloc_ros.fleet.base import names


def view_topics(namespace: str) -> dict[str, str]:
    """Each by the name that it has before it is remapped.

    The fixed frame lives on TF topics of its own: it joins no robot's tree, and RViz does not pull
    the robots' transforms over the network.
    """
    transforms = {topic: f"{namespace}/view{topic}" for topic in ("/tf", "/tf_static")}
    return {f"{names.DEFAULT_NAMESPACE}/markers": f"{namespace}/markers", **transforms}
