"""The photos to know, and the photos to ask about."""

from __future__ import annotations

import io
import os
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from PIL import Image, ImageEnhance, ImageOps

from roboalloc_ros.errors import FleetError, ProblemError

FOLDER_VARIABLE = "ROBOALLOC_PHOTOS"
_SUFFIXES = (".jpg", ".jpeg", ".png", ".bmp", ".webp", ".pgm")
_SHIPPED_FACES = 12
_MOST_PHOTOS = 500
_SIDE = 160

Photo = tuple[str, bytes]
"""Whom it shows, and its JPEG."""


@dataclass(frozen=True)
class Album:
    """The photos of the people to recognise, and those to ask about."""

    known: list[Photo]
    queries: list[Photo]

    def inputs(self, turn: int) -> dict[str, object]:
        return {"build": self.known, "decompress": self.queries[turn % len(self.queries)][1]}

    def person(self, turn: int) -> str:
        return self.queries[turn % len(self.queries)][0]


def album(folder: str = "") -> Album:
    """A person's last photo is the query. With only one, the query is an altered copy of it."""
    folder = folder or os.environ.get(FOLDER_VARIABLE, "")
    known, queries = [], []
    for person, images in (_from_folder(Path(folder)) if folder else _shipped()).items():
        known += [(person, _jpeg(image, 85)) for image in images[:-1] or images]
        queries.append((person, _jpeg(images[-1] if images[1:] else _altered(images[0]), 60)))
    return Album(known, queries)


def sample_photos() -> list[Photo]:
    return album().known


def sample_query() -> bytes:
    return album().queries[0][1]


def _shipped() -> dict[str, list[Image.Image]]:
    """Faces from Labeled Faces in the Wild. They come without names, so they are numbered."""
    try:
        from skimage.data import lfw_subset
    except ImportError:
        raise FleetError('the demo\'s photos need scikit-image: pip install ".[demo]"') from None
    faces = (lfw_subset()[:_SHIPPED_FACES] * 255).astype(np.uint8)
    return {
        f"face_{number:02}": [
            Image.fromarray(face).resize((_SIDE, _SIDE), Image.Resampling.BICUBIC)
        ]
        for number, face in enumerate(faces)
    }


def _from_folder(folder: Path) -> dict[str, list[Image.Image]]:
    """Each person has a subfolder, or files such as name.jpg and name_2.jpg."""
    paths = [
        path
        for path in sorted(folder.rglob("*"))
        if path.suffix.lower() in _SUFFIXES and not path.name.startswith(".")
    ]
    if not 0 < len(paths) <= _MOST_PHOTOS:
        raise ProblemError(
            f"{folder} holds {len(paths)} photos; give a folder with 1 to {_MOST_PHOTOS}, "
            "in a subfolder for each person"
        )
    people: dict[str, list[Image.Image]] = {}
    for path in paths:
        inside = path.relative_to(folder).parts
        person = inside[0] if inside[1:] else re.sub(r"(?<=\D)[ _-]\d+$", "", path.stem)
        people.setdefault(person, []).append(_opened(path))
    return people


def _opened(path: Path) -> Image.Image:
    try:
        with Image.open(path) as image:
            upright = ImageOps.exif_transpose(image) or image
            return ImageOps.fit(upright.convert("L"), (_SIDE, _SIDE))
    except (OSError, ValueError, Image.DecompressionBombError) as error:
        raise ProblemError(f"{path} is no readable photo ({error}); remove it") from None


def _altered(image: Image.Image) -> Image.Image:
    """Turned, cropped and darkened."""
    turned = image.rotate(3, Image.Resampling.BILINEAR).crop((3, 3, _SIDE - 2, _SIDE - 2))
    return ImageEnhance.Brightness(turned).enhance(0.8)


def _jpeg(image: Image.Image, quality: int) -> bytes:
    buffer = io.BytesIO()
    image.save(buffer, "JPEG", quality=quality)
    return buffer.getvalue()
