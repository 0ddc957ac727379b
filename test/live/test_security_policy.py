"""The SROS2 policy allows the names that a live fleet uses, and no others in its namespace.

Security itself is off, since the ROS wheels lack it. Names are matched as SROS2 and DDS match them.
"""

import contextlib
import importlib
import re
from fnmatch import fnmatchcase
from xml.etree import ElementTree

import pytest
from harness import PATIENCE, until
from paths import ROOT

from roboalloc_ros.fleet.base.names import tapped_topic
from roboalloc_ros.fleet.hosting.keystores import ENCLAVE
from roboalloc_ros.launching.view_topics import view_topics

PROBLEM = """
queueing: true
machines: {pi1: {tier: robot, rate: 1}, fog: {tier: fog}}
algorithms:
  find:
    state: none
    workers: auto
    allowed: fog
    service:
      name: /find_spot
      type: roboalloc/srv/ExampleFindSpot
      command: python3 -m roboalloc_ros.examples.camera.finder
      result: x
    params: {width: 2, height: 2, pixels: [0, 255, 0, 0], threshold: 200}
  count:
    state: none
    allowed: fog
    profile: false
    action:
      name: /count
      type: roboalloc/action/ExampleCount
      command: python3 small_nodes.py Counter
"""
ALLOCATOR, MACHINE, OPERATOR = (
    f"/roboalloc/{each}" for each in ("allocator", "machine", "operator")
)
ENCLAVES = {
    "allocator": ALLOCATOR,
    "_allocator_inbox": ALLOCATOR,
    "agent": MACHINE,
    "executor": MACHINE,
    "spot_finder": MACHINE,
    "_roboalloc_caller_*": MACHINE,
    "_roboalloc_client_*": MACHINE,
    "_roboalloc_remote_*": OPERATOR,
    "rqt_gui_py_node_*": OPERATOR,
}
"""By the name of the node."""
FOR_BYTES = "/_buf_cpu"
"""Lyrical opens it beside a topic that has a uint8[]."""


def rules(file="sros2_policy.xml"):
    """Each is an enclave, a right and a pattern."""
    for enclave in ElementTree.parse(ROOT / "config" / file).iter("enclave"):
        for profile in enclave.iter("profile"):
            for group in profile:
                rights = [right for right, verdict in group.items() if verdict == "ALLOW"]
                names = (each.text for each in group)
                for name in (n if n[0] == "/" else f"{profile.get('ns')}/{n}" for n in names):
                    yield from ((enclave.get("path"), right, name) for right in rights)


def allowed(right, name, file="sros2_policy.xml"):
    """The enclaves that have this right."""
    return {who for who, its, pattern in rules(file) if its == right and fnmatchcase(name, pattern)}


def uses_seen_by(observer):
    """Each is a key of ENCLAVES, a right and a name."""
    from rclpy.node import NodeNameNonExistentError

    questions = {
        "publish": observer.get_publisher_names_and_types_by_node,
        "subscribe": observer.get_subscriber_names_and_types_by_node,
        "reply": observer.get_service_names_and_types_by_node,
        "request": observer.get_client_names_and_types_by_node,
    }
    found = set()
    for node, namespace in observer.get_node_names_and_namespaces():
        kind = next((each for each in ENCLAVES if fnmatchcase(node, each)), node)
        # A copy that was only for profiling may just have ended.
        with contextlib.suppress(NodeNameNonExistentError):
            for right, ask in questions.items() if node != observer.get_name() else ():
                for name, (its_type, *_) in ask(node, namespace):
                    found.add((kind, right, name))
                    if "/msg/" in its_type and has_bytes(its_type):
                        found.add((kind, right, name + FOR_BYTES))
    return found


def has_bytes(kind):
    package, *_, name = kind.split("/")
    fields = getattr(importlib.import_module(f"{package}.msg"), name).get_fields_and_field_types()
    nested = re.findall(r"\w+/\w+", " ".join(fields.values()))
    return "sequence<uint8>" in fields.values() or any(map(has_bytes, nested))


def unused(uses):
    names = {name for _, _, name in uses} | set(view_topics("/roboalloc").values())
    names.add(f"/roboalloc/{tapped_topic('pi1', 'detect', '/debug')}")  # only while it is tapped
    patterns = {pattern for _, _, pattern in rules() if pattern.startswith("/roboalloc/")}
    return {each for each in patterns if not any(fnmatchcase(name, each) for name in names)}


@pytest.fixture(scope="module")
def uses(new_module_fleet):
    import rclpy

    fleet = new_module_fleet(PROBLEM).start()
    fleet.client("pi1").run(timeout=PATIENCE)
    fleet.order()
    fleet.remote.listen_to_machines()
    fleet.remote.snapshot(False, PATIENCE)
    fleet.remote.set_parameter("pi1", "emulate_latency", 0.0, PATIENCE)
    observer = fleet.node().node
    # As rqt and RViz do, it has ROS's standard services.
    viewer = rclpy.create_node("rqt_gui_py_node_1", context=observer.context)

    def complete():
        seen = uses_seen_by(observer)
        return {kind for kind, _, _ in seen} >= ENCLAVES.keys() and not unused(seen)

    # Discovery takes a while. If it never ends, the tests name what is missing.
    with contextlib.suppress(AssertionError):
        until(complete)
    yield uses_seen_by(observer)
    viewer.destroy_node()


def test_every_node_may_use_its_names(uses):
    assert {kind for kind, _, _ in uses} == ENCLAVES.keys()
    assert {use for use in uses if ENCLAVES[use[0]] not in allowed(*use[1:])} == set()


def test_what_is_listened_to_may_be_published(uses):
    """Some publishers are made only when there is something to say."""
    heard = {name for _, right, name in uses if right == "subscribe"}
    assert {name for name in heard if not allowed("publish", name)} == set()


def test_the_policy_has_no_name_that_the_fleet_lacks(uses):
    assert unused(uses) == set()


def test_the_view_may_use_its_topics():
    topics = view_topics("/roboalloc")
    assert all(OPERATOR in allowed("subscribe", name) for name in topics.values())
    assert OPERATOR in allowed("subscribe", "/roboalloc/markers" + FOR_BYTES)
    assert allowed("publish", topics["/tf_static"]) == {OPERATOR}


@pytest.mark.parametrize("topic", ["assignment_map", "next_map", "worker_counts", "briefing"])
def test_only_the_allocator_publishes_what_machines_obey(topic):
    assert allowed("publish", f"/roboalloc/{topic}") == {ALLOCATOR}


@pytest.mark.parametrize("right", ["publish", "subscribe", "reply", "request"])
def test_a_node_in_its_own_domain_may_use_any_name(right):
    assert allowed(right, "/any/name", "sros2_hosted_policy.xml") == {ENCLAVE}


@pytest.mark.parametrize("file", ["sros2_policy.xml", "sros2_hosted_policy.xml"])
def test_no_comment_stands_between_enclaves(file):
    """generate_artifacts would take it for an enclave, and crash."""
    parser = ElementTree.XMLParser(target=ElementTree.TreeBuilder(insert_comments=True))
    enclaves = ElementTree.parse(ROOT / "config" / file, parser).find("enclaves")
    assert {each.tag for each in enclaves} == {"enclave"}
