"""Values to profile with: sample inputs, and the outputs that they lead to.

A machine that cannot make a value (it has no camera, or may not run an earlier algorithm)
fetches it from one that holds it. Once requests come, the arguments of a recent run take the place
of these.
"""

from __future__ import annotations

import functools
import logging
import os
import tempfile
from collections.abc import Collection, Mapping, Sequence
from typing import BinaryIO

from roboalloc_ros.fleet.base.loop import Loop
from roboalloc_ros.fleet.base.priorities import FOREMOST, precedences
from roboalloc_ros.fleet.base.versions import downstream_of
from roboalloc_ros.fleet.link.cargo import input_cargo, output_cargoes
from roboalloc_ros.fleet.link.coding_costs import LEAST_BYTES, Cargo
from roboalloc_ros.fleet.link.messenger import Messenger
from roboalloc_ros.fleet.profiling.recent_inputs import RecentInputs
from roboalloc_ros.fleet.wire import codec
from roboalloc_ros.fleet.wire.composed import parts_of, plain, plain_size
from roboalloc_ros.fleet.wire.framing import MAX_PAYLOAD, Blob
from roboalloc_ros.fleet.wire.messages import Roster
from roboalloc_ros.fleet.wire.peer_messages import Fetch, Fetched
from roboalloc_ros.fleet.workers.stages import MAX_SAMPLES
from roboalloc_ros.model.parts import Algorithm
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.rules.ros_rules import names_input

log = logging.getLogger(__name__)

_RECENT = "recent:"
_SERVING_SECONDS = 30.0  # a machine offers its recent run for so long, so that one that serves does
STRETCH_SECONDS = 300.0
"""Between two stretches of a stream's input: twice in the usual `profile_period`."""


@functools.cache
def input_of(name: str) -> str:
    return f"input:{name}"


@functools.cache
def output_of(name: str) -> str:
    return f"output:{name}"


def values_taken(algorithm: Algorithm, is_input_held: bool) -> list[str]:
    """The keys of what a run takes, in order. The file need not say that it takes an input."""
    if algorithm.is_stream:
        return [input_of(algorithm.family)]
    declared = algorithm.declares_input or algorithm.input
    takes_input = declared or names_input(algorithm) or is_input_held
    earlier = [output_of(each) for each in algorithm.after]
    return [input_of(algorithm.family), *earlier] if takes_input else earlier


class Samples:
    """The sample values that this machine holds, and can fetch from or give to its peers.

    They are kept in a temporary file, since a robot's memory is what the plan tries to spare.
    """

    def __init__(self, problem: Problem, loop: Loop, messenger: Messenger) -> None:
        self.recent = RecentInputs(loop)
        self._algorithms: dict[str, Algorithm] = {}  # also those that are gone
        self._messenger = messenger
        self._file: BinaryIO = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
        self._spans: dict[str, list[tuple[int, int]]] = {}
        self._holders: dict[str, str] = {}
        self._asked: set[str] = set()
        self._cargoes: dict[str, set[Cargo]] = {}
        self._variants: dict[str, list[str]] = {}  # by algorithm; they all take the same values
        self.adopt(problem, ())
        messenger.on(Fetch, self._on_fetch)
        messenger.on(Fetched, self._on_fetched)

    @property
    def held(self) -> tuple[str, ...]:
        return (*self._spans, *(_RECENT + name for name in self.recent.offered))

    def adopt(self, problem: Problem, changed: Collection[str]) -> None:
        """What an earlier version has made, or was given, may not suit the next."""
        for name in downstream_of(changed, problem):
            old, new = self._algorithms.get(name), problem.runnables[name]
            self._spans.pop(output_of(name), None)
            if not old or (old.subscribe, old.sample, old.after) != (
                new.subscribe,
                new.sample,
                new.after,
            ):
                self._spans.pop(input_of(name), None)
                self._forget_recent(name)
            for later in problem.successors[name]:
                self._forget_recent(later)
        self._algorithms.update(problem.runnables)
        self._variants = {
            n: [x.name for x in each.runnables] for n, each in problem.algorithms.items()
        }
        self._stretches = {input_of(n) for n, each in problem.algorithms.items() if each.is_stream}
        self._of_nodes = {output_of(name) for name, each in problem.algorithms.items() if each.node}
        self._cargoes |= {
            **{input_of(name): {input_cargo(problem, name)} for name in problem.algorithms},
            **{output_of(name): output_cargoes(problem, name) for name in problem.algorithms},
        }
        self._precedences = {
            key_of(name): precedence
            for name, precedence in precedences(problem).items()
            for key_of in (input_of, output_of, _RECENT.__add__)
        }

    def first(self, key: str) -> Blob | None:
        """If it has none, it asks a machine that has."""
        if key in self._spans:
            return self._read(self._spans[key][0])
        self.fetch(key)
        return None

    def count(self, key: str) -> int:
        return len(self._spans.get(key, ()))

    def offer(self, key: str, blob: Blob) -> None:
        """A value of a real request. It is kept if there is none yet, and its coding is tried."""
        if key in self._spans:
            self._try_coding(key, blob)
        else:
            self.add(key, blob)

    def note_run(self, name: str, arguments: Sequence[Blob]) -> None:
        """Of a real run that went well; or the one argument of a stream, a stretch of its input."""
        algorithm = self._algorithms[name]
        # What follows a silent node has nothing to do, and would seem free.
        is_idle = any(blob == codec.NO_RESULT for blob in arguments)
        if algorithm.profile and not is_idle:
            seconds = STRETCH_SECONDS if algorithm.is_stream else _SERVING_SECONDS
            for each in self._variants.get(algorithm.family, [name]):
                self.recent.keep(each, arguments, seconds)

    def fetch_recent(self, name: str) -> bool:
        """Returns whether another machine offers one."""
        self.fetch(_RECENT + name)
        return self._holders.get(_RECENT + name, self._messenger.name) != self._messenger.name

    def offer_all(self, inputs: Mapping[str, Blob], outputs: Mapping[str, Blob]) -> None:
        for key_of, values in ((input_of, inputs), (output_of, outputs)):
            for name, blob in values.items():
                self.offer(key_of(name), blob)

    def add(self, key: str, blob: Blob) -> None:
        if key in self._of_nodes and blob == codec.NO_RESULT:
            # Later algorithms have nothing to do for a silent frame, and would seem free.
            return
        self._try_coding(key, blob)
        spans, blob = self._spans.get(key, []), plain(blob)
        if len(spans) < MAX_SAMPLES and sum(size for _, size in spans) + len(blob) <= MAX_PAYLOAD:
            try:
                offset = self._file.seek(0, os.SEEK_END)
                if self._file.write(blob) == len(blob):
                    self._spans[key] = [*spans, (offset, len(blob))]
            except OSError as error:
                log.warning(
                    "cannot keep a sample (%s); free some room, or set TMPDIR", error.strerror
                )

    def keys_for(self, name: str) -> list[str]:
        key = input_of(self._algorithms[name].family)
        return values_taken(self._algorithms[name], key in self._spans or key in self._holders)

    def missing(self, name: str) -> list[str]:
        keys = () if name in self.recent else self.keys_for(name)
        return [key for key in keys if key not in self._spans]

    def arguments(self, name: str, turn: int) -> list[Blob] | None:
        if name in self.recent:
            return self.recent.read(name)
        if self.missing(name):
            return None
        spans = [self._spans[key] for key in self.keys_for(name)]
        return [self._read(each[turn % len(each)]) for each in spans]

    def learn_holders(self, roster: Roster) -> None:
        self._holders = dict(zip(roster.samples, roster.sample_holders, strict=False))

    def fetch(self, key: str) -> None:
        holder = self._holders.get(key, self._messenger.name)
        # While a parcel from there is under way, it may be the one asked for.
        if holder != self._messenger.name and not self._messenger.is_receiving(holder):
            self._asked.add(key)
            self._messenger.send(holder, Fetch(key))

    def _forget_recent(self, name: str) -> None:
        for each in self._variants.get(name, [name]):
            self.recent.forget(each)

    def _try_coding(self, key: str, blob: Blob) -> None:
        if plain_size(blob) >= LEAST_BYTES:
            fresh = [part.blob for part in parts_of(blob) if not part.token]
            if key in self._stretches:
                fresh = [message for _, _, message in codec.decode(blob)]
            largest = max(fresh, key=plain_size, default=b"")
            for cargo in self._cargoes.get(key, ()):
                self._messenger.costs.try_out(cargo, largest)

    def _read(self, span: tuple[int, int]) -> bytes:
        offset, size = span
        return os.pread(self._file.fileno(), size, offset)

    def _on_fetch(self, sender: str, fetch: Fetch, blobs: Sequence[Blob]) -> None:
        values = [self._read(span) for span in self._spans.get(fetch.sample, ())]
        if (name := fetch.sample.removeprefix(_RECENT)) != fetch.sample and name in self.recent:
            values = [bytes(plain(each)) for each in self.recent.read(name)]
        precedence = self._precedences.get(fetch.sample, FOREMOST)
        self._messenger.give(sender, Fetched(fetch.sample), values, fetch.sample, precedence)

    def _on_fetched(self, sender: str, fetched: Fetched, blobs: Sequence[Blob]) -> None:
        if fetched.sample not in self._asked:
            return
        if (name := fetched.sample.removeprefix(_RECENT)) != fetched.sample:
            if blobs:
                self.recent.keep(name, blobs, 0.0)
        elif fetched.sample not in self._spans:
            for blob in blobs:
                self.add(fetched.sample, blob)
