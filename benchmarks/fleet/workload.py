"""The algorithms of the benchmarks. Their work is real, and takes what the processor needs."""

from __future__ import annotations

import hashlib
import random
from typing import Any


def same(value: Any) -> Any:
    return value


def small() -> bytes:
    return bytes(32)


def picture(size: int = 150_000, seed: int = 0) -> bytes:
    return random.Random(seed).randbytes(size)


def shrink(data: bytes, rounds: int = 0) -> bytes:
    hashlib.pbkdf2_hmac("sha1", data[:64], b"", rounds + 1)
    return data[::10]


def digest(data: bytes, rounds: int = 0) -> bytes:
    return hashlib.pbkdf2_hmac("sha1", hashlib.sha1(data).digest(), b"", rounds + 1)


def join(*parts: bytes) -> str:
    return b"".join(parts).hex()
