"""One file of a bag, in any storage that ROS's own `rosbag2_py` has a plugin for."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

from roboalloc_ros.fleet.recordings.records import BagRecord, Damage


def read_rosbag2(path: Path) -> Iterator[BagRecord | Damage]:
    """At damage it may only log an error and end, so its messages are counted."""
    import rosbag2_py

    reader, count = rosbag2_py.SequentialReader(), 0
    try:
        storage = rosbag2_py.StorageOptions(uri=str(path), storage_id="")
        reader.open(storage, rosbag2_py.ConverterOptions("", ""))
        types = {each.name: each.type for each in reader.get_all_topics_and_types()}
        expected = reader.get_metadata().message_count
        while reader.has_next():
            topic, raw, nanoseconds = reader.read_next()
            count += 1
            yield BagRecord(topic, types.get(topic, ""), nanoseconds, raw)
    except RuntimeError as error:
        yield Damage(f"is damaged after {count:,} messages ({error})")
        return
    if count < expected:
        yield Damage(f"is damaged: {count:,} of its {expected:,} messages can be read")
