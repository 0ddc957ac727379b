"""A quick and a slow algorithm. Their work is a wait, as on an accelerator."""

from __future__ import annotations

import time
from typing import Any

DETECT_SECONDS = 0.015  # a small detector
CAPTION_SECONDS = 0.6  # a small language model


def detect(image: Any) -> dict[str, Any]:
    time.sleep(DETECT_SECONDS)
    return {"point": {"x": float(image.width)}}


def caption(image: Any) -> dict[str, str]:
    time.sleep(CAPTION_SECONDS)
    return {"data": f"a picture {image.width} pixels wide"}
