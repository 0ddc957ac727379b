"""Recordings, written by the `mcap` package as rosbag2 lays them out."""

from mcap.writer import CompressionType, Writer

START = 1_700_000_000 * 10**9


def write_bag(path, messages, compression="NONE", **options):
    """Each message is its seconds, topic, type and bytes."""
    with path.open("wb") as file:
        options = {"chunk_size": 2000, "compression": CompressionType[compression], **options}
        writer, channels = Writer(file, **options), {}
        writer.start("ros2")
        for seconds, topic, kind, raw in sorted(messages, key=lambda each: each[0]):
            if topic not in channels:
                schema = writer.register_schema(kind, "ros2msg", b"")
                channels[topic] = writer.register_channel(topic, "cdr", schema)
            time = START + round(seconds * 1e9)
            writer.add_message(channels[topic], time, raw, time)
        writer.finish()
    return path


def recorded(topic, rate, messages, start=0.0):
    """Real ROS messages, at that rate."""
    from rclpy.serialization import serialize_message

    from roboalloc_ros.fleet.wire.ros_data import type_name

    return [
        (start + number / rate, topic, type_name(type(each)), serialize_message(each))
        for number, each in enumerate(messages)
    ]
