"""The seven algorithms. They are plain functions, and know nothing of roboalloc."""

from __future__ import annotations

import io
import tempfile
from collections.abc import Sequence
from typing import Any

import numpy as np
from PIL import Image, ImageOps

_SIDE, _CELL, _BINS = 120, 15, 9
_TURNS = (-4, 0, 4)


def build(photos: Sequence[tuple[str, bytes]]) -> dict[str, Any]:
    """Describe each known photo, averaged over small turns of the head."""
    features = []
    for _, photo in photos:
        image = Image.fromarray(decompress(photo))
        turned = (image.rotate(angle, Image.Resampling.BILINEAR) for angle in _TURNS)
        features.append(np.mean([extract(np.asarray(each)) for each in turned], axis=0))
    return {"people": [person for person, _ in photos], "features": np.array(features)}


def store(database: dict[str, Any]) -> bytes:
    """Write the database to disk. The file travels on, since the next host has another disk."""
    with tempfile.TemporaryFile() as file:
        features = database["features"].astype(np.float16)
        np.savez_compressed(file, people=database["people"], features=features)
        file.seek(0)
        return file.read()


def load(stored: bytes) -> dict[str, Any]:
    with np.load(io.BytesIO(stored), allow_pickle=False) as file:
        return {"people": file["people"].tolist(), "features": file["features"].astype(np.float32)}


def decompress(photo: bytes) -> np.ndarray:
    """The middle of the photo, as a grey square."""
    with Image.open(io.BytesIO(photo)) as image:
        return np.asarray(ImageOps.fit(image.convert("L"), (_SIDE, _SIDE)))


def extract(face: np.ndarray) -> np.ndarray:
    """Histograms of gradient directions, one for each cell of a grid."""
    down, right = np.gradient(face.astype(np.float32))
    bins = (np.arctan2(down, right) % np.pi / np.pi * _BINS).astype(int) % _BINS
    rows, columns = np.indices(face.shape) // _CELL
    side = _SIDE // _CELL
    slots = (rows * side + columns) * _BINS + bins
    counts = np.bincount(slots.ravel(), np.hypot(down, right).ravel(), side * side * _BINS)
    cells = counts.reshape(-1, _BINS)
    return np.sqrt(cells / (cells.sum(axis=1, keepdims=True) + 1e-6)).astype(np.float32).ravel()


def match(database: dict[str, Any], features: np.ndarray) -> list[tuple[str, float]]:
    """How alike the query is to each known photo, from 0 to 1."""
    known = database["features"]
    lengths = np.linalg.norm(known, axis=1) * np.linalg.norm(features) + 1e-9
    likeness = (known * features).sum(axis=1) / lengths
    return list(zip(database["people"], likeness.tolist(), strict=True))


def identify(matches: Sequence[tuple[str, float]]) -> dict[str, Any]:
    person, likeness = max(matches, key=lambda each: each[1])
    return {"person": person, "likeness": likeness}
