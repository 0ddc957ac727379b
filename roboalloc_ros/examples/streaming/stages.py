"""A detector whose work is a wait, as on an accelerator, so that many fit on one computer."""

from __future__ import annotations

import os
import time
from typing import Any

WAIT_VARIABLE = "ROBOALLOC_EXAMPLE_WAIT"
"""Holds the seconds that the detector takes on this machine."""


def detect(image: Any) -> dict[str, Any]:
    time.sleep(float(os.environ[WAIT_VARIABLE]))
    return {"point": {"x": float(image.width)}}


def frame(size: int = 4_000) -> Any:
    from sensor_msgs.msg import Image

    image = Image(height=1, width=size, step=size, encoding="mono8")
    image.data.frombytes(bytes(size))
    return image
