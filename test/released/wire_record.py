"""What this checkout sends to others. Run this file to record that as its protocol's."""

import base64
import dataclasses
import json
import types
import typing
from pathlib import Path

from virtual_network import VirtualNetwork

from roboalloc_ros import load
from roboalloc_ros.fleet.base.versions import algorithm_version
from roboalloc_ros.fleet.link.coding_costs import ANY_VALUE
from roboalloc_ros.fleet.link.messenger import CodingNote, Messenger
from roboalloc_ros.fleet.wire import codec, documents, peer_messages
from roboalloc_ros.fleet.wire.directives import Directive
from roboalloc_ros.fleet.wire.protocol import PROTOCOL

FOLDER = Path(__file__).with_name("wire")
HEADERS = {
    n: x
    for n, x in vars(peer_messages).items()
    if isinstance(x, type) and x.__module__ == peer_messages.__name__
}
DOCUMENTS = {
    each.__name__: each
    for each in (
        documents.MapDocument,
        documents.MachineDocument,
        documents.StatusDocument,
        Directive,
    )
}
SMALL, LARGE = codec.encode({"x": [1, 2.5]}), codec.encode(bytes(range(256)) * 400)
ORIGIN = "0123456789abcdef"


def filled(kind, name=""):
    """A value of that type with no default in it, so that a field which gets lost shows."""
    if dataclasses.is_dataclass(kind):
        hints = typing.get_type_hints(kind)
        return kind(**{x.name: filled(hints[x.name], x.name) for x in dataclasses.fields(kind)})
    if isinstance(kind, typing.NewType):
        return filled(kind.__supertype__, name)
    origin, parts = typing.get_origin(kind), typing.get_args(kind)
    if origin is tuple:
        return tuple(filled(each, name) for each in parts if each is not ...)
    if origin in (types.UnionType, typing.Union):
        return filled(parts[0], name)
    return {str: name, int: len(name) + 1, float: len(name) + 0.5, bool: True}[kind]


def as_json(record):
    return json.loads(json.dumps(record, default=vars))


def messenger_of(network, name):
    """With a list of all that it receives."""
    messenger, received = Messenger(network.loop, network.channel(name), ORIGIN), []
    for kind in HEADERS.values():
        messenger.on(kind, lambda _, header, blobs: received.append((header, [*map(bytes, blobs)])))
    return messenger, received


def packets():
    """Each kind of parcel as a plain packet, and one that is coded and goes in numbered ones."""
    found = {}
    for name, kind, blob in [
        *((name, kind, SMALL) for name, kind in HEADERS.items()),
        ("coded", peer_messages.Fetched, LARGE),
    ]:
        network = VirtualNetwork(bandwidth=1e5, resends=blob is SMALL)
        (sender, _), _ = messenger_of(network, "old"), messenger_of(network, "new")
        sender.send("new", filled(kind), [blob], "tag", [ANY_VALUE] * (blob is LARGE))
        network.clock.run(2)
        sent = [
            dataclasses.asdict(dataclasses.replace(x, data=base64.b64encode(x.data).decode()))
            for x in network.packets
        ]
        found[name] = {"header": as_json(filled(kind)), "packets": sent}
    return found


def records():
    """Of each record: the fields that a reader needs, those always sent, and the defaults."""
    found, waiting = {}, [*HEADERS.values(), *DOCUMENTS.values(), CodingNote]
    while waiting:
        kind = waiting.pop()
        waiting += typing.get_args(kind)
        if dataclasses.is_dataclass(kind):
            fields, hints = dataclasses.fields(kind), typing.get_type_hints(kind)
            waiting += [hints[each.name] for each in fields]
            defaults = {x.name: x.default for x in fields if x.default is not dataclasses.MISSING}
            needed = [each.name for each in fields if each.name not in defaults]
            sent = [name for name in needed if name not in getattr(kind, "optional", ())]
            found[kind.__name__] = {
                "required": needed,
                "always_sent": dict.fromkeys(sent, True),
                "defaults": as_json(defaults),
            }
    return found


def versions():
    problem = load(FOLDER.parent / "c4b5a75/problems/every_key.yaml")
    return {name: algorithm_version(problem, name, 3) for name in problem.algorithms}


def sealed():
    return {
        name: vars(documents.sealed(filled(kind), 1, "old")) for name, kind in DOCUMENTS.items()
    }


if __name__ == "__main__":
    from record import write_json

    FOLDER.mkdir(exist_ok=True)
    parts = {each.__name__: each() for each in (packets, records, versions, sealed)}
    write_json(FOLDER / f"protocol_{PROTOCOL}.json", parts)
