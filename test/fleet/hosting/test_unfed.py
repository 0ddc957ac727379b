"""The topics that a node subscribes to in vain."""

from hosted import STAMPED, algorithm_of, node_keys

from roboalloc_ros.fleet.hosting.unfed import unfed_topics, unfed_warning
from roboalloc_ros.model.parts import TRANSFORMS


def test_its_own_topics_are_not_named_but_for_tf():
    subscribed = {"/in": STAMPED, "/inner": STAMPED, "/odom": STAMPED, "/tf": TRANSFORMS}
    assert list(unfed_topics(subscribed, ["/in"], ["/inner", "/tf"])) == ["/odom", "/tf"]


def test_each_is_named_with_its_type_and_what_to_write():
    unfed = {"/lab/map": STAMPED, "/tf": TRANSFORMS}
    warning = unfed_warning(algorithm_of(node_keys("Any")), unfed, latched=["/lab/map"])
    assert f"/lab/map ({STAMPED}), /tf ({TRANSFORMS})" in warning
    assert f"{{topic: lab/map, type: {STAMPED}, qos: latched, trigger: false}}" in warning
    assert "'/lab/map: input.map' under 'feed'" in warning
