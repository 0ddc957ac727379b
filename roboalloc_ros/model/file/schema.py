"""The problem file's JSON Schema, which gives editors completion and checks as one types."""

from __future__ import annotations

import json
from typing import Any

from roboalloc_ros.model.file import keys
from roboalloc_ros.model.file.shapes import keys_schema
from roboalloc_ros.model.file.templates import FREE_KEYS


def schema() -> dict[str, Any]:
    """Keys, forms and units. Names that must match across the file are the reader's to check."""
    made: dict[str, Any] = json.loads(json.dumps(keys_schema(keys.TOP_KEYS)))
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "roboalloc problem file",
        **made,
        "patternProperties": {FREE_KEYS: {"description": "Ignored: a place for YAML anchors."}},
    }
