"""The problem file: reading, writing and its JSON Schema. Needs only PyYAML."""

from roboalloc_ros.model.file.reader import load, load_with_warnings, loads
from roboalloc_ros.model.file.schema import schema
from roboalloc_ros.model.file.writer import digest, dumps

__all__ = ["digest", "dumps", "load", "load_with_warnings", "loads", "schema"]
