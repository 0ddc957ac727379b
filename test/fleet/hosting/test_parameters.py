"""`params` reach a node with the types that the file gave them."""

import pytest
from harness import quiet_output

from roboalloc_ros.errors import FleetError
from roboalloc_ros.fleet.hosting.parameters import flattened, write_file
from roboalloc_ros.launching.domains import private_domain


def test_ros_reads_each_value_with_its_type(ros, tmp_path):
    params = {"a": {"b": 1}, "c": 1e-5, "d": "007", "e": [1, 2.5], "f": True, "g": "süd: 'x'"}
    write_file(tmp_path / "p.yaml", params)
    with private_domain():
        read = quiet_output(f"""if True:
            import rclpy
            rclpy.init(args=["--ros-args", "--params-file", "{tmp_path}/p.yaml"])
            node = rclpy.create_node("any", automatically_declare_parameters_from_overrides=True)
            print([node.get_parameter(name).value for name in "a.b c d e f g".split()])""")
    assert read.strip() == str([1, 1e-5, "007", [1.0, 2.5], True, "süd: 'x'"])


@pytest.mark.parametrize("value", [None, [], [1, "a"], [[1]]])
def test_a_value_that_ros_cannot_hold_is_refused(value):
    with pytest.raises(FleetError, match=r"ROS cannot hold the parameter a\.b"):
        flattened({"a": {"b": value}})
