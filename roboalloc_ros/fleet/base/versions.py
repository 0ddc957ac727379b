"""The version of an algorithm, and what a change of it needs.

Two copies have one version if either could do the other's work. So a change needs new copies if
the version differs, a parameter set if only a tunable value does, and else nothing of any copy.
"""

import json
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass

from roboalloc_ros.model.file.keys import ALGORITHM_KEYS
from roboalloc_ros.model.file.shapes import given, write_keys
from roboalloc_ros.model.file.writer import checksum
from roboalloc_ros.model.parts import Algorithm, Topic, listed
from roboalloc_ros.model.problem import Problem

_DIGITS = 10  # each request carries them, and only a few versions are ever told apart
_OF_A_COPY = (
    *("run", "node", "service", "action", "after", "state"),
    *("repeatable", "timeout", "memory_limit", "batch", "env"),
)


@dataclass(frozen=True)
class Tuning:
    """An operator's `value` of a parameter, as JSON. With no `robot`, it is for all.

    It holds while the file still has the `default`, so that a later edit of the file wins.
    """

    algorithm: str
    name: str
    value: str
    default: str
    robot: str = ""


def algorithm_version(problem: Problem, name: str, build: int = 0) -> str:
    """Neighbouring releases must agree on it, so it rests on the file's keys, as a digest does."""
    algorithm = problem.algorithms[name]
    written = write_keys(given(algorithm), ALGORITHM_KEYS)
    facts = {key: written[key] for key in _OF_A_COPY if key in written}
    fixed = {key: x for key, x in algorithm.params.items() if key not in algorithm.tunable}
    inputs = [(x.key, x.type, x.trigger, x.decode, x.deliver) for x in listed(algorithm.subscribe)]
    facts.update(params=fixed, tunable=sorted(algorithm.tunable), inputs=inputs, build=build)
    facts.update(is_one_input=isinstance(algorithm.subscribe, Topic))
    facts.update(is_lossless=name in problem.lossless)
    if algorithm.variants:
        # They change together, so that no request has to name more than one version.
        variants = written["variants"].items()
        facts["variants"] = {
            n: {k: x[k] for k in (*_OF_A_COPY, "params") if k in x} for n, x in variants
        }
        facts["ranked"] = [each.variant for each in algorithm.runnables]
    if algorithm.is_stream:
        # Its worker passes on unread what nothing has to look into.
        facts.update(publish=written.get("publish"), is_followed=bool(problem.successors[name]))
    return checksum(facts)[:_DIGITS]


def build_of(algorithm: Algorithm, builds: Mapping[str, int]) -> int:
    """Each variant has files of its own, and so its own build. New code for any renews them all."""
    return max(builds.get(each.name, 0) for each in algorithm.runnables)


def file_values(algorithm: Algorithm) -> dict[str, str]:
    """Of its tunable parameters, each as JSON."""
    return {name: json.dumps(algorithm.params[name]) for name in algorithm.tunable}


def tuned_values(algorithm: Algorithm, tunings: Iterable[Tuning], robot: str) -> dict[str, str]:
    """The same with the operator's values: the robot's own, or else those for all."""
    defaults = file_values(algorithm)
    holding = (
        each
        for each in sorted(tunings, key=lambda each: bool(each.robot))
        if each.algorithm == algorithm.name and each.robot in ("", robot)
        if defaults.get(each.name) == each.default
    )
    return defaults | {each.name: each.value for each in holding}


def as_object(values: Mapping[str, str]) -> str:
    """One JSON object of such values; empty if there are none."""
    return json.dumps({name: json.loads(x) for name, x in values.items()}) if values else ""


def downstream_of(names: Collection[str], problem: Problem) -> list[str]:
    """These and all that take their results, each after what it depends on."""
    found: list[str] = []
    for name in problem.order:
        if name in names or not set(found).isdisjoint(problem.algorithms[name].after):
            found.append(name)
    return found
