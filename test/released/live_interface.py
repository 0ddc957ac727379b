"""What a running fleet of this checkout offers: its ROS graph, and the JSON of the live verbs."""

import dataclasses
import json

from harness import PATIENCE, roboalloc, until
from releases import fields_of

ROBOT, SERVER = "pi-01", "fog"
_OWN_NODES = "_roboalloc_"
# These differ between ROS distributions.
_ROS_ITSELF = ("rosout", "parameter_events", "type_description", "type_description_service")


def use(fleet):
    """Start the fleet, pin `first` to the server, and give the fields of all that it answered."""
    fleet.start_allocator(automatic=False)
    found = {"status, machines missing": _fields("status", "--timeout", PATIENCE)}
    fleet.start_machine(ROBOT)
    found["doctor, a machine missing"] = _fields("doctor", fleet.path, "--timeout", 1)
    # Whom it hears within a second varies.
    found["doctor, a machine missing"].pop(".machines[]", None)
    fleet.start_machine(SERVER)
    found["status"] = _fields("status", "--wait", "--timeout", PATIENCE)
    order = ("--objective", "time", "--pin", f"first={SERVER}", "--timeout", PATIENCE)
    found["reallocate"] = _fields("reallocate", *order)
    found["Client.run"] = fields_of(dataclasses.asdict(fleet.client(ROBOT).run({"first": 1})))
    found["/diagnostics"] = _diagnostics(fleet)
    found["parameters"] = {node: _parameters(fleet, node) for node in ("allocator", "pi_01/agent")}
    return found


def graph(node):
    """As far as `node` has discovered it."""
    names = (f"{namespace}/{name}" for name, namespace in node.get_node_names_and_namespaces())
    topics = {
        name: {
            "types": kinds,
            "publishers": _qos(node.get_publishers_info_by_topic(name)),
            "subscriptions": _qos(node.get_subscriptions_info_by_topic(name)),
        }
        for name, kinds in node.get_topic_names_and_types()
        if _is_public(name)
    }
    services = node.get_service_names_and_types()
    return {
        "nodes": {name: True for name in names if _is_public(name)},
        "topics": topics,
        "services": {name: kinds for name, kinds in services if _is_public(name)},
    }


def _is_public(name):
    return "/_" not in name and not name.endswith(_ROS_ITSELF)


def _qos(endpoints):
    profiles = (each.qos_profile for each in endpoints if not each.node_name.startswith(_OWN_NODES))
    return {f"{each.reliability.name} {each.durability.name}": True for each in profiles}


def _fields(*words):
    done = roboalloc(*words, "--json")
    assert done.stdout, done.stderr
    return {"exit status": done.returncode, **fields_of(json.loads(done.stdout))}


def _diagnostics(fleet):
    from diagnostic_msgs.msg import DiagnosticArray

    heard = []
    fleet.node().spinner.subscribe(DiagnosticArray, "/diagnostics", heard.append, 1)
    entries = until(lambda: heard, "diagnostics")[0].status
    return {entry.name: {value.key: True for value in entry.values} for entry in entries}


def _parameters(fleet, node):
    from rcl_interfaces.srv import DescribeParameters, ListParameters

    def call(kind, service, **fields):
        request = kind.Request(**fields)
        return fleet.remote._call(kind, f"{node}/{service}", request, PATIENCE, PATIENCE, True)

    names = list(filter(_is_public, call(ListParameters, "list_parameters").result.names))
    described = call(DescribeParameters, "describe_parameters", names=names).descriptors
    return {
        "types": {each.name: each.type for each in described},
        "changeable": {each.name: True for each in described if not each.read_only},
    }
