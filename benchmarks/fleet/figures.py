"""A benchmark's figures as text."""

from __future__ import annotations

import json


def as_json(figures: object) -> str:
    """To four digits. numpy's numbers and arrays are written as Python's."""
    exact = json.dumps(figures, default=lambda value: value.tolist())
    return json.dumps(json.loads(exact, parse_float=lambda f: float(f"{float(f):.4g}")), indent=1)
