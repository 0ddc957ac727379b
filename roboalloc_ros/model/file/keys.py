"""Every key of the problem file. The reader, the writer and the JSON Schema all follow this."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping, Sequence
from typing import Any

from roboalloc_ros.errors import ProblemError
from roboalloc_ros.model import units, validation
from roboalloc_ros.model.file import link_keys, live_keys
from roboalloc_ros.model.file.params import PARAMS
from roboalloc_ros.model.file.shapes import (
    FLAG,
    NAME,
    NAMES,
    Key,
    Shape,
    by_task,
    choice,
    count,
    count_or,
    entries_of,
    figure,
    given,
    items_of,
    keys_schema,
    list_of,
    mapping,
    or_empty,
    read_keys,
    record,
    text_of,
    whole_number,
    write_keys,
)
from roboalloc_ros.model.file.tree import Node
from roboalloc_ros.model.names import Place
from roboalloc_ros.model.parts import AUTO, STATES, Algorithm, Data, Gpu, Link, Share, Variant
from roboalloc_ros.model.provenance import SOURCES, Provenance
from roboalloc_ros.model.rules.accelerator_rules import MAX_BATCH, VARIANT_FIELDS
from roboalloc_ros.model.tasks import MAX_PRIORITY

VERSION = 1

_TIME = figure(units.SECONDS)
_WAIT = figure(units.SECONDS, positive=True)
_SIZE = figure(units.BYTES)
_BANDWIDTH = figure(units.BANDWIDTH, positive=True, unlimited=True)
_QUALITY = dataclasses.replace(figure(units.FRACTION), write=float)
_TEXT = Shape(text_of, {"type": ["string", "number", "boolean"]})
_PLAN = mapping(NAME, "{algorithm: host}")


def _read_data(node: Node, place: Place) -> Data:
    found = read_keys(node, _DATA_KEYS, place)
    return Data(found.get("size", 0.0), found["from"])


def _write_algorithm(algorithm: Algorithm) -> dict[str, Any]:
    return write_keys(given(algorithm, profile=algorithm.repeatable), ALGORITHM_KEYS)


def _variants(keys: Sequence[Key]) -> Shape:
    """Of an algorithm with these keys."""
    quality = Key(
        "quality", _QUALITY, "Any figure, such as an accuracy. The higher is better.", True
    )
    own = (quality, *(key for key in keys if key.name in VARIANT_FIELDS))

    def read(node: Node, place: Place) -> Variant:
        found = read_keys(node, own, place)
        return Variant(found.pop("quality"), found)

    def write(variant: Variant) -> dict[str, Any]:
        return write_keys({"quality": variant.quality, **variant.keys}, own)

    return mapping(Shape(read, keys_schema(own), write), "{name: {quality: 0.7, params: ...}}")


def _named(keys: Sequence[Key], write: Any, most: int) -> Shape:
    """Machines, algorithms or tasks. They are read as fields: labels need the whole file."""

    def read(node: Node, place: Place) -> dict[str, dict[str, Any]]:
        parts = entries_of(node, place, "one 'name: {...}' entry for each").items()
        return {name: read_keys(part, keys, (*place, name)) for name, part in parts}

    each = keys_schema(keys)
    each = each if "required" in each else or_empty(each)
    schema = {"type": "object", "additionalProperties": each, "maxProperties": most}
    return Shape(read, schema, lambda parts: {name: write(part) for name, part in parts.items()})


def _read_links(node: Node, place: Place) -> list[tuple[int, Link]]:
    """Each direction, with the index of the entry that made it."""
    entries = (read_keys(item, LINK_KEYS, (*place, i)) for i, item in enumerate(items_of(node)))
    return [
        (index, Link(*ends, entry.get("latency", 0.0), entry.get("bandwidth", math.inf)))
        for index, entry in enumerate(entries)
        for ends in _directions(entry, (*place, index))
    ]


def _directions(entry: Mapping[str, Any], place: Place) -> list[tuple[str, str]]:
    ends = entry.keys() & {"between", "from", "to"}
    if ends == {"from", "to"}:
        return [(entry["from"], entry["to"])]
    if ends != {"between"} or len(entry["between"]) != 2:
        raise ProblemError(
            "a link has two ends; write 'between: [a, b]', or else both 'from' and 'to'", place
        )
    return [entry["between"], entry["between"][::-1]]


def _write_links(links: Sequence[Link]) -> list[dict[str, Any]]:
    entries: list[dict[str, Any]] = []
    way_back = None
    for link in links:
        if link == way_back:
            entries[-1]["between"] = (entries[-1].pop("from"), entries[-1].pop("to"))
        else:
            entries.append({"from": link.source, "to": link.target, **given(link)})
        way_back = dataclasses.replace(link, source=link.target, target=link.source)
    return [write_keys(entry, LINK_KEYS) for entry in entries]


_DATA_KEYS = (
    Key("size", _SIZE, "How much is fetched for each run."),
    Key("from", NAME, "The machine that stores the data.", True),
)
_DATA = Shape(
    _read_data,
    keys_schema(_DATA_KEYS),
    lambda data: write_keys({"size": data.size, "from": data.source}, _DATA_KEYS),
)


_PLAIN_ALGORITHM_KEYS = (
    Key("run", live_keys.CODE, "The Python function or class, as module:name."),
    Key("node", live_keys.NODE, "A ROS 2 node to feed by its topics, in place of run."),
    Key("service", live_keys.SERVICE, "A ROS 2 service to call, in place of run."),
    Key("action", live_keys.ACTION, "A ROS 2 action to send goals to, in place of run."),
    Key("params", PARAMS, "Keyword arguments, a node's parameters, or constant request fields."),
    Key("tunable", NAMES, "Those of its params that may be set while it runs."),
    Key("after", NAMES, "The algorithms whose results it takes, in order."),
    Key("runtime", link_keys.TIMES, "Time by machine, else type, else tier; or one time for all."),
    Key("input", _SIZE, "What the requesting robot sends it."),
    Key("output", _SIZE, "The size of its result."),
    Key("memory", _SIZE, "Working memory, held only while it runs."),
    Key("resident", _SIZE, "Memory held as long as it is hosted."),
    Key("data", _DATA, "Stored data, fetched for each run."),
    Key("allowed", NAMES, "Machines, types, tiers or requester. Default: wherever it can run."),
    Key(
        "sample", live_keys.SAMPLE, "Input to profile with: module:function, {files: glob} or live."
    ),
    Key("subscribe", live_keys.SUBSCRIBE, "The robot's topic that is its input, or a list."),
    Key("publish", live_keys.PUBLISH, "The robot's topic for its result, or a list for its parts."),
    Key("profile", FLAG, "false: never run it on sample input; use its declared figures."),
    Key("repeatable", FLAG, "false: never run it twice for one request."),
    Key("timeout", figure(units.SECONDS, positive=True), "A longer run has its worker replaced."),
    Key("memory_limit", figure(units.BYTES, positive=True), "A worker above it is replaced."),
    Key(
        "workers",
        count_or(AUTO, validation.MAX_WORKERS),
        "Copies that serve at once on a host, or auto to let the planner choose.",
    ),
    Key("state", choice(STATES), "Whose requests a copy may see: any, one robot's, or all."),
    Key("is_class", FLAG, "true: run names a class, whatever its name. A live fleet finds out."),
    Key(
        "cpu",
        link_keys.TIMES,
        "Processor time of a run, given like runtime. Default: runtime.",
    ),
    Key("spread", link_keys.TIMES, "The standard deviation of runtime, given like it."),
    Key("compress", link_keys.COMPRESS, "jpeg: its images may lose detail when they cross a link."),
    Key("coded", link_keys.CODED, "What coding makes of its input and output. Measured if live."),
    Key("standby", live_keys.STANDBY, "Where its standby may be. Default: as at the top level."),
    Key("batch", count(MAX_BATCH), "The most requests in one call, which takes and gives lists."),
    Key("marginal", link_keys.TIMES, "What a further request adds to a batch, given like runtime."),
    Key("gpu_memory", _SIZE, "What a worker holds on its GPU, where the machine has one."),
    Key("env", mapping(_TEXT, "{NAME: value}"), "Environment variables for its worker or node."),
)
ALGORITHM_KEYS = (
    *_PLAIN_ALGORITHM_KEYS,
    Key("variants", _variants(_PLAIN_ALGORITHM_KEYS), "Ways to do its work, of differing quality."),
)
_GPU = record(Gpu, (Key("memory", _SIZE, "What the fleet's workers may have of it.", True),))
MACHINE_KEYS = (
    Key("tier", NAME, "robot, fog, cloud, or any other word for a server.", True),
    Key("type", NAME, "A label shared by machines of one kind, for runtime and allowed."),
    Key("memory", figure(units.BYTES, unlimited=True), "Its limit. Default: unlimited."),
    Key("reserved", _SIZE, "Memory in use before any algorithm."),
    Key("slots", count(validation.MAX_SLOTS), "How many algorithms of a request run at once."),
    Key("needs", NAMES, "The results that this robot asks for. Default: the final ones."),
    Key("deadline", _TIME, "This robot's longest allowed response time."),
    Key("rate", by_task(figure(units.RATE)), "This robot's requests per second, or a map by task."),
    Key(
        "in_flight",
        by_task(count_or(AUTO, validation.MAX_IN_FLIGHT)),
        "The most requests that a task has open, or auto for as many as help; or a map by task.",
    ),
    Key("cores", figure(units.CORES, positive=True), "Cores that runs share. Default: enough."),
    Key("bandwidth", _BANDWIDTH, "Of its own link, which all peers share. Default: its fastest."),
    Key("background", _SIZE, "Memory in use that counts in M, and not against its limit."),
    Key("overhead", _TIME, "Its executor's processor time for each request that it has a part in."),
    Key("pins", _PLAN, "Hosts that every plan must give this robot, by algorithm."),
    Key("gpus", list_of(_GPU), "Its devices, such as [{memory: 16 GB}]. Default: as measured."),
)
TASK_KEYS = (
    Key("algorithms", NAMES, "Those that run together. Each algorithm is in one task.", True),
    Key("priority", whole_number(MAX_PRIORITY), "The higher is served first. Default: 0."),
    Key("rate", figure(units.RATE, positive=True), "Requests per second. Default: the robot's."),
    Key("deadline", _WAIT, "Its longest allowed response time. Default: the robot's."),
    Key("expires", _WAIT, "A result whose input came longer ago is never published."),
)

_PAIR = dataclasses.replace(
    NAMES, schema={**NAMES.schema, "type": "array", "minItems": 2, "maxItems": 2}
)
LINK_KEYS = (
    Key("between", _PAIR, "Two machines, joined alike in both directions."),
    Key("from", NAME, "Where a one-way link starts."),
    Key("to", NAME, "Where a one-way link ends."),
    Key("latency", _TIME, "The delay, one way."),
    Key("bandwidth", _BANDWIDTH, "Default: unlimited."),
)
_LINK = keys_schema(LINK_KEYS) | {
    "oneOf": [{"required": ["between"]}, {"required": ["from", "to"]}],
    "dependencies": {"from": ["to"], "to": ["from"]},
}
_LINKS = Shape(_read_links, {"anyOf": [{"type": "array", "items": _LINK}, _LINK]}, _write_links)
_MACHINES = _named(
    MACHINE_KEYS, lambda machine: write_keys(given(machine), MACHINE_KEYS), validation.MAX_MACHINES
)
_ALGORITHMS = _named(ALGORITHM_KEYS, _write_algorithm, validation.MAX_ALGORITHMS)
_TASKS = _named(
    TASK_KEYS, lambda task: write_keys(given(task), TASK_KEYS), validation.MAX_ALGORITHMS
)
_LOAD = figure(units.FRACTION, positive=True, unlimited=True)
_ALGORITHMS.schema["minProperties"] = _LOAD.schema["maximum"] = 1
_SHARE = record(
    Share,
    (
        Key("route", _PLAN, "The host of each of the task's algorithms.", True),
        Key("share", figure(units.FRACTION, positive=True), "The part of its frames.", True),
    ),
)
_SHARES = list_of(_SHARE)
_STAFFING = mapping(count(validation.MAX_WORKERS), "{machine: workers}")

_SOURCE = choice(SOURCES, "source")
_BY_ALGORITHM = mapping(_SOURCE, "{algorithm: source}")
_BY_TWO_NAMES = mapping(mapping(_SOURCE, "{machine: source}"), "{name: {machine: source}}")
_PROVENANCE = record(
    Provenance,
    (
        Key("runtime", _BY_TWO_NAMES, "By algorithm, and then by machine, type or tier."),
        Key("sizes", _BY_ALGORITHM, "Of input and output, by algorithm."),
        Key("memory", _BY_ALGORITHM, "Of memory and resident, by algorithm."),
        Key("rates", _BY_TWO_NAMES, "By task, and then by robot."),
        Key("links", _BY_TWO_NAMES, "By one end, and then by the other."),
    ),
)

VERSION_KEY = Key("version", count(VERSION), "The version of this format. Default: 1.")
TOP_KEYS = (
    Key("algorithms", _ALGORITHMS, "The stages of the pipeline, by name.", True),
    Key("machines", _MACHINES, "The robots and servers, by name."),
    Key("links", _LINKS, "The network."),
    Key("tasks", _TASKS, "Algorithms that run together at their own pace, by name."),
    VERSION_KEY,
    Key("objective", choice(validation.OBJECTIVES), "What to minimise. Default: balanced."),
    Key("dispatch", choice(validation.DISPATCHES), "How results travel. Default: push."),
    Key("max_load", _LOAD, "The share of a machine's slots that may be busy. Default: 0.8."),
    Key("queueing", FLAG, "Whether robots wait for each other. Default: only in a live fleet."),
    Key("freshness", FLAG, "Whether T is made of staleness. Default: only in a live fleet."),
    Key("sync", live_keys.SYNC, "Pair a robot's trigger topics by stamp: exact, or a tolerance."),
    Key("radios", link_keys.RADIOS, "Access points whose airtime machines share, by name."),
    Key("standby", live_keys.STANDBY, "Where standbys may be kept loaded. Default: servers."),
    Key("recovery", _TIME, "What takes longer to load gets a standby. Default: 500 ms."),
    Key("provenance", _PROVENANCE, "Which figures are measured or guessed. Default: all declared."),
    Key("plan", _PLAN, "The plan in force, from which solves start."),
    Key("routes", mapping(_PLAN, "{robot: {algorithm: host}}"), "Where robots differ from plan."),
    Key(
        "shares",
        mapping(mapping(_SHARES, "{robot: [shares]}"), "{task: {robot: [shares]}}"),
        "Where the plan in force deals a task's frames over several routes.",
    ),
    Key(
        "staffing",
        mapping(_STAFFING, "{algorithm: {machine: workers}}"),
        "The numbers of workers in the plan in force, for algorithms with workers: auto.",
    ),
    Key(
        "variants",
        mapping(mapping(NAME, "{algorithm: variant}"), "{robot: {algorithm: variant}}"),
        "The variants in the plan in force. Default: the best.",
    ),
)
