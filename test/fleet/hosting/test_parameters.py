"""`params` reach a node with the types that the file gave them."""

from math import inf, nan

import pytest
import yaml
from harness import quiet_output

from roboalloc_ros.errors import FleetError
from roboalloc_ros.fleet.hosting.parameters import flattened, write_file
from roboalloc_ros.launching.domains import private_domain

NUMBERS = [1e-5, 1e16, -1.5e300, 2.0, -0.0, inf, -inf, nan]
TEXTS = ["007", "1e-05", "true", "no", "~", "", " a: 'x' #", '"\\', "süd 🐢", "\t\n\x7f\x85\u2028"]
VALUES = [*NUMBERS, NUMBERS, *TEXTS, TEXTS, 1, -(2**63), [0, 2**63 - 1], True, [False]]


def test_rcl_and_pyyaml_read_each_value_with_its_type(ros, tmp_path):
    params = {f"p{number}": value for number, value in enumerate(VALUES)}
    file = write_file(tmp_path / "p.yaml", params | {"a": {"on": [1, 2.5]}})
    params["a.on"] = [1.0, 2.5]
    assert ascii(yaml.safe_load(file.read_text("ascii"))["/**"]["ros__parameters"]) == ascii(params)
    with private_domain():
        read = quiet_output(f"""if True:
            import rclpy
            rclpy.init(args=["--ros-args", "--params-file", "{file}"])
            node = rclpy.create_node("any", automatically_declare_parameters_from_overrides=True)
            print(ascii({{name: node.get_parameter(name).value for name in {list(params)}}}))""")
    assert read.strip() == ascii(params)


@pytest.mark.parametrize("value", [None, [], [1, "a"], [[1]], 2**63, [5e-324], "a\0"])
def test_a_value_that_ros_cannot_hold_is_refused(value):
    with pytest.raises(FleetError, match=r"ROS cannot hold the parameter a\.b"):
        flattened({"a": {"b": value}})
