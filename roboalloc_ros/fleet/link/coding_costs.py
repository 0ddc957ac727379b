"""What coding makes of each kind of value on this machine, and whether it pays on a link."""

from __future__ import annotations

import functools
import math
import statistics
from collections import deque
from typing import NamedTuple

from roboalloc_ros.fleet.base.loop import Loop
from roboalloc_ros.fleet.wire import compression
from roboalloc_ros.fleet.wire.composed import plain, plain_size
from roboalloc_ros.fleet.wire.framing import Blob
from roboalloc_ros.fleet.wire.load import CodingCost
from roboalloc_ros.model.coding import LEAST_GAIN_SECONDS

LEAST_BYTES = 4_000
_RUNS_KEPT = 15
_TRIAL_PAUSE_SECONDS, _PAUSES_A_TRIAL = 10.0, 200
# Until they are measured.
_USUAL_SHARE_LEFT, _USUAL_SECONDS_A_BYTE, _USUAL_BANDWIDTH = 0.5, 5e-9, 5e6


class Cargo(NamedTuple):
    """A kind of value: the `value` of an algorithm. With a `quality`, its images may be JPEG."""

    algorithm: str = ""
    value: str = ""
    quality: int = 0


ANY_VALUE = Cargo()
"""For what is sent too seldom to be measured. It stays exact."""


class Coded(NamedTuple):
    """A value of `size` bytes as it was coded, and how long that took."""

    blob: bytes
    size: int
    has_jpeg: bool
    seconds: float


class _CodingRecord:
    """The latest figures of one cargo. Times are for one byte."""

    def __init__(self) -> None:
        self.runs = 0
        self.next_trial = -math.inf
        self.encodings: deque[tuple[int, int, float]] = deque(maxlen=_RUNS_KEPT)
        self.decodings: deque[float] = deque(maxlen=_RUNS_KEPT // 3)
        self.share_left = _USUAL_SHARE_LEFT
        self.encode = self.decode = _USUAL_SECONDS_A_BYTE / 2
        self.size = 0.0

    def add_encoding(self, size: int, coded_size: int, seconds: float) -> None:
        self.runs += 1
        self.encodings.append((size, coded_size, seconds / size))
        sizes, coded_sizes, times = zip(*self.encodings, strict=True)
        self.size, self.share_left = statistics.fmean(sizes), sum(coded_sizes) / sum(sizes)
        self.encode = statistics.median_low(times)

    def add_decoding(self, seconds_a_byte: float) -> None:
        self.decodings.append(seconds_a_byte)
        self.decode = statistics.median_low(self.decodings)

    def cost(self, algorithm: str, value: str) -> CodingCost:
        figures = (self.size * each for each in (self.share_left, self.encode, self.decode))
        return CodingCost(algorithm, value, self.runs, self.size, *figures)


class CodingCosts:
    """Learns from what is sent coded, and from a trial now and then, which is never sent."""

    def __init__(self, loop: Loop) -> None:
        self._loop = loop
        self._records: dict[tuple[str, str], _CodingRecord] = {}

    def pays(self, cargo: Cargo, size: int, bandwidth: float) -> bool:
        if size < LEAST_BYTES:
            return False
        record = self._record(cargo)
        saved = (1 - record.share_left) / (bandwidth or _USUAL_BANDWIDTH)
        return size * (saved - record.encode - record.decode) > LEAST_GAIN_SECONDS

    def encode(self, cargo: Cargo, blob: Blob) -> Coded:
        """Call it outside the lock."""
        began = self._loop.now()
        coded, has_jpeg = compression.shrink(blob, cargo.quality)
        return Coded(coded, len(blob), has_jpeg, self._loop.now() - began)

    def note(self, cargo: Cargo, coded: Coded) -> None:
        if cargo != ANY_VALUE:
            self._record(cargo).add_encoding(coded.size, len(coded.blob), coded.seconds)

    def try_out(self, cargo: Cargo, blob: Blob) -> None:
        """The planner needs the figures also of values that cross no link under the present map."""
        if plain_size(blob) >= LEAST_BYTES and self._loop.now() >= self._record(cargo).next_trial:
            self._record(cargo).next_trial = math.inf
            trial = functools.partial(self._warm_trial, cargo, blob)
            self._loop.in_background(trial, lambda found: self._note_trial(cargo, *found))

    def try_now(self, cargo: Cargo, blob: Blob) -> None:
        """The same where there is no fleet to hold up."""
        if plain_size(blob) >= LEAST_BYTES:
            self._note_trial(cargo, *self._warm_trial(cargo, blob))

    def report(self) -> tuple[CodingCost, ...]:
        return tuple(record.cost(*key) for key, record in self._records.items() if record.decodings)

    def restore(self, cost: CodingCost) -> None:
        if size := round(cost.raw_bytes):
            record = self._record(Cargo(cost.algorithm, cost.value))
            record.add_encoding(size, round(cost.coded_bytes), cost.encode_seconds)
            record.add_decoding(cost.decode_seconds / size)

    def _record(self, cargo: Cargo) -> _CodingRecord:
        if (key := (cargo.algorithm, cargo.value)) not in self._records:
            self._records[key] = _CodingRecord()
        return self._records[key]

    def _warm_trial(self, cargo: Cargo, blob: Blob) -> tuple[Coded, float]:
        """A first go may have to load a library, or to find its memory."""
        self._trial(cargo, blob := plain(blob))
        return self._trial(cargo, blob)

    def _trial(self, cargo: Cargo, blob: Blob) -> tuple[Coded, float]:
        coded, began = self.encode(cargo, blob), self._loop.now()
        compression.restore(coded.blob, coded.size, coded.has_jpeg)
        return coded, self._loop.now() - began

    def _note_trial(self, cargo: Cargo, coded: Coded, decode_seconds: float) -> None:
        self.note(cargo, coded)
        record = self._record(cargo)
        record.add_decoding(decode_seconds / coded.size)
        pause = max(_TRIAL_PAUSE_SECONDS, _PAUSES_A_TRIAL * (coded.seconds + decode_seconds))
        record.next_trial = self._loop.now() + pause
