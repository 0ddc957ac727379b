"""Deep queues for the topics of which a node must get every message."""

from __future__ import annotations

from collections.abc import Mapping

_BULKY = ("sensor_msgs/msg/Image", "sensor_msgs/msg/PointCloud2")
_BULKY_DEPTH = 100  # of a megabyte or more each
_DEPTH = 2000  # twice what the default `buffer` holds at 100 Hz

_READER = """<data_reader profile_name="{topic}"><topic>
  <historyQos><kind>KEEP_LAST</kind><depth>{depth}</depth></historyQos>
  <resourceLimitsQos>
    <max_samples>{depth}</max_samples><max_instances>1</max_instances>
    <max_samples_per_instance>{depth}</max_samples_per_instance>
    <allocated_samples>1</allocated_samples>
  </resourceLimitsQos>
</topic></data_reader>
"""
_END = "</profiles>"


def depth_for(kind: str) -> int:
    return _BULKY_DEPTH if kind in _BULKY else _DEPTH


def with_deep_readers(profiles: str, depths: Mapping[str, int]) -> str:
    """Fast DDS's profiles, with one for each topic.

    ROS gives a subscription the greater of its own depth and that of the profile with its name.
    """
    readers = (_READER.format(topic=topic, depth=depth) for topic, depth in depths.items())
    return profiles.replace(_END, "".join(readers) + _END)
