"""`logs` and `tap`: machines send nothing of either until someone asks, and only for a while."""

import re
from dataclasses import dataclass, field

from roboalloc_ros.errors import FleetError
from roboalloc_ros.fleet.allocation.changes.director import Director
from roboalloc_ros.fleet.allocation.members.membership import Membership
from roboalloc_ros.fleet.base.loop import Loop
from roboalloc_ros.fleet.base.names import some_names, tapped_topic
from roboalloc_ros.fleet.wire.directives import LEASE_SECONDS, Watch
from roboalloc_ros.fleet.wire.journal import WATCHING, JournalEntry
from roboalloc_ros.fleet.wire.operations import Logs, OperationResult, TapTopic
from roboalloc_ros.model.names import check_name
from roboalloc_ros.model.parts import Algorithm

_LINES_KEPT = 2_000  # of all machines; a follower fetches them several times a second
_MOST_WATCHES = 16
_ANSWER_SECONDS = 3.0  # for a lost document to be asked for again
_TOPIC = re.compile(r"/?[A-Za-z]\w*(/[A-Za-z_]\w*)*", re.ASCII)


@dataclass
class _Watched:
    """`answers` has a fault, or nothing, of each machine. `lines` has each line's number."""

    watch: Watch
    asked: float
    answers: dict[str, str] = field(default_factory=dict)
    lines: dict[tuple[str, JournalEntry], tuple[int, float]] = field(default_factory=dict)
    count: int = 0


class Watches:
    """`logs` and `tap` are for a background thread, and may raise FleetError or ProblemError."""

    def __init__(self, director: Director, membership: Membership, loop: Loop) -> None:
        self._director = director
        self._membership = membership
        self._loop = loop
        self._watched: dict[tuple[str, str, str], _Watched] = {}

    def hear(self, machine: str, time: float, entry: JournalEntry) -> None:
        if entry.kind == WATCHING:
            for each in (x for x in self._watched.values() if str(x.watch.number) == entry.subject):
                each.answers[machine] = entry.text
        elif (watched := self._watched.get((entry.subject, "", ""))) and (
            machine,
            entry,
        ) not in watched.lines:
            watched.count += 1
            watched.lines[machine, entry] = watched.count, time
            if len(watched.lines) > _LINES_KEPT:
                del watched.lines[next(iter(watched.lines))]

    def end_lapsed(self) -> None:
        since = self._loop.now() - LEASE_SECONDS
        if any(each.asked < since for each in self._watched.values()):
            self._watched = {key: x for key, x in self._watched.items() if x.asked >= since}
            self._direct()

    def logs(self, asked: Logs) -> OperationResult:
        with self._loop.held():
            self._algorithm(asked.algorithm)
            watched = self._watch(asked.algorithm, "", "")
        number, _, count = asked.after.partition(".")
        seen = int(count) if number == str(watched.watch.number) and count.isdecimal() else 0

        def silent() -> set[str]:
            return self._membership.members.keys() - watched.answers.keys()

        if not asked.after:
            self._loop.wait_until(
                lambda: silent().isdisjoint(self._director.followers()), _ANSWER_SECONDS
            )
        with self._loop.held():
            lines = [
                {
                    "time": time,
                    "machine": machine,
                    "robot": x.robot,
                    "level": x.level,
                    "text": x.text,
                }
                for (machine, x), (place, time) in sorted(
                    watched.lines.items(), key=lambda x: x[1][::-1]
                )
                if place > seen
            ]
            words = f"{some_names(silent())} did not answer" if silent() else ""
            return OperationResult.of(
                words, lines=lines, after=f"{watched.watch.number}.{watched.count}"
            )

    def tap(self, asked: TapTopic) -> OperationResult:
        with self._loop.held():
            algorithm = self._algorithm(asked.algorithm)
            members = self._membership.members.items()
            check_name(
                asked.robot, [n for n, x in members if x.document and x.document.tasks], "robot"
            )
            if not algorithm.node:
                why = (
                    "its node is in the fleet's domain already"
                    if algorithm.service
                    else "it is no 'node'"
                )
                raise FleetError(f"{algorithm.name} has no topics to tap: {why}")
            if not _TOPIC.fullmatch(asked.topic):
                raise FleetError(f"'{asked.topic:.60}' is no name of a topic")
            watched = self._watch(algorithm.name, "/" + asked.topic.lstrip("/"), asked.robot)
        self._loop.wait_until(lambda: "" in watched.answers.values(), _ANSWER_SECONDS)
        with self._loop.held():
            if not (hosts := [name for name, fault in watched.answers.items() if not fault]):
                none = f"no copy of {algorithm.name} is running for {asked.robot}"
                raise FleetError(next(iter(watched.answers.values()), none))
        topic = tapped_topic(asked.robot, algorithm.name, asked.topic)
        return OperationResult.of(f"it comes from {some_names(hosts)}", topic=topic)

    def _algorithm(self, name: str) -> Algorithm:
        """A canary's too."""
        files = (
            self._director.archive.find(x.digest).problem
            for x in self._director.directive.revisions
        )
        known = {n: x for each in filter(None, files) for n, x in each.algorithms.items()}
        known |= self._membership.problem.algorithms
        check_name(name, known, "algorithm")
        return known[name]

    def _watch(self, algorithm: str, topic: str, robot: str) -> _Watched:
        if (watched := self._watched.get((algorithm, topic, robot))) is None:
            if len(self._watched) >= _MOST_WATCHES:
                raise FleetError(f"{_MOST_WATCHES} logs and topics are being followed already")
            watch = Watch(self._director.directive.serial + 1, algorithm, topic, robot)
            watched = self._watched[algorithm, topic, robot] = _Watched(watch, 0.0)
            self._direct()
        watched.asked = self._loop.now()
        return watched

    def _direct(self) -> None:
        self._director.update(watches=tuple(each.watch for each in self._watched.values()))
