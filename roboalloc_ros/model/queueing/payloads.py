"""How long each payload takes between machines, and its bytes on the way: raw, or coded."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from roboalloc_ros.model.arrays import FAR, Flags, Floats, Indices
from roboalloc_ros.model.coding import LEAST_GAIN_SECONDS, Coding, seconds_for
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.transfers.transfer_times import transfer_times_of

_LARGEST_TABLE = 300_000


class Payload(NamedTuple):
    """Something to move. With no `coding`, it travels raw."""

    size: float
    coding: Coding | None = None


class PayloadTimes:
    """Payloads go by their numbers. Number 0 is empty.

    Between any two machines a payload is coded where that pays, as executors decide it.
    `least_bytes` is by payload.
    """

    def __init__(self, problem: Problem, payloads: Sequence[Payload]) -> None:
        plain = sorted({0, *(each.size for each in payloads if not each.coding)})
        coded = {repr(each): each for each in payloads if each.coding}
        listed = [*map(Payload, plain), *coded.values()]
        self._plain = {size: number for number, size in enumerate(plain)}
        self._coded = {key: len(plain) + place for place, key in enumerate(coded)}
        self._raw_bytes = np.array([each.size for each in listed], float)
        self._coded_bytes = np.array([(each.coding or each).size for each in listed], float)
        self.least_bytes: Floats = np.minimum(self._raw_bytes, self._coded_bytes)
        sizes, index = np.unique([*self._raw_bytes, *self._coded_bytes], return_inverse=True)
        self.largest = float(sizes[-1])
        self._raw_size, self._coded_size = index.reshape(2, -1)
        self.transfer_times = transfer_times_of(problem, sizes)
        self.encode, self.decode = np.full((2, len(listed), len(problem.machines)), FAR)
        for number, (_, coding) in enumerate(listed):
            if coding:
                labels = [machine.labels for machine in problem.machines.values()]
                self.encode[number] = [seconds_for(coding.encode, each) for each in labels]
                self.decode[number] = [seconds_for(coding.decode, each) for each in labels]
        self._table: Floats | None = None
        self._is_coded: Flags | None = None
        if self.encode.size * len(problem.machines) <= _LARGEST_TABLE:
            self.transfer_times.prepare()
            everything = np.indices((*self.encode.shape, len(problem.machines)))
            self._table, self._is_coded = self._quicker_way(*everything)

    @property
    def has_coding(self) -> bool:
        return bool(self._coded)

    def number(self, payload: Payload) -> int:
        return self._coded[repr(payload)] if payload.coding else self._plain[payload.size]

    def seconds(self, payload: Indices, source: Indices, target: Indices) -> Floats:
        """If it waits for no other transfer."""
        if self._table is not None:
            return self._table[payload, source, target]
        return self._quicker_way(payload, source, target)[0]

    def bytes_sent(self, payload: Indices, source: Indices, target: Indices) -> Floats:
        if not self.has_coding:
            return self._raw_bytes[payload]
        is_coded = self.is_coded(payload, source, target)
        return np.where(is_coded, self._coded_bytes[payload], self._raw_bytes[payload])

    def is_coded(self, payload: Indices, source: Indices, target: Indices) -> Flags:
        if self._is_coded is not None:
            return self._is_coded[payload, source, target]
        return self._quicker_way(payload, source, target)[1]

    def _quicker_way(
        self, payload: Indices, source: Indices, target: Indices
    ) -> tuple[Floats, Flags]:
        raw = self.transfer_times.seconds(self._raw_size[payload], source, target)
        if not self.has_coding:
            return raw, np.zeros(np.shape(raw), bool)
        coding = self.encode[payload, source] + self.decode[payload, target]
        coded = coding + self.transfer_times.seconds(self._coded_size[payload], source, target)
        pays = coded + LEAST_GAIN_SECONDS < raw
        return np.where(pays, coded, raw), pays
