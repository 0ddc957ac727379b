"""Says what a camera frame shows, with any image classifier that transformers can load."""

from __future__ import annotations

from typing import Any

import numpy as np
from PIL import Image

from roboalloc_ros.fleet.wire.pixels import Geometry, planes_of

_TEXT_MARKER = 9
_WHITE = {"r": 1.0, "g": 1.0, "b": 1.0, "a": 1.0}
_LUMA_THEN_U_AND_V = ("yuv422", "uyvy", "yuv422_yuy2", "yuyv", "nv12", "nv24")


class Classifier:
    """`model` is a name on the Hugging Face hub, or a folder. With 0 `threads`, torch chooses."""

    def __init__(self, model: str, threads: int = 0) -> None:
        import torch
        import transformers

        if threads:
            torch.set_num_threads(threads)
        transformers.logging.disable_progress_bar()
        self._classify = transformers.pipeline("image-classification", model=model)

    def __call__(self, image: Any) -> Any:
        return self._markers([picture_of(image)])[0]

    def _markers(self, pictures: list[Image.Image]) -> list[dict[str, Any]]:
        found = self._classify(pictures, top_k=1, batch_size=len(pictures))
        texts = (f"{best['label'].partition(',')[0]} ({best['score']:.0%})" for (best,) in found)
        return [
            {"type": _TEXT_MARKER, "text": x, "scale": {"z": 0.2}, "color": _WHITE} for x in texts
        ]


class BatchClassifier(Classifier):
    """For `batch`: it takes a list of frames, and gives a marker for each."""

    def __call__(self, images: list[Any]) -> list[dict[str, Any]]:
        return self._markers([picture_of(each) for each in images])


def picture_of(image: Any) -> Image.Image:
    """A sensor_msgs Image in RGB."""
    geometry = Geometry(image.encoding, image.width, image.height, image.step)
    planes = planes_of(np.frombuffer(image.data, np.uint8), geometry)
    if len(planes) == 1:
        pixels, order = planes[0]
        return Image.fromarray(pixels[:, :, ::-1] if order == "BGR" else pixels).convert("RGB")
    if planes and image.encoding in _LUMA_THEN_U_AND_V:
        size = image.width, image.height
        channels = [Image.fromarray(plane.pixels).resize(size) for plane in planes]
        return Image.merge("YCbCr", channels).convert("RGB")
    raise ValueError(f"the encoding {image.encoding} is no 8-bit colour, grey or YUV picture")
