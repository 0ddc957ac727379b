"""The true cause of a fault that comes from another language's comments, or from broken JSON.

YAML takes much of that for ordinary text, and so fails later and for another reason.
"""

from __future__ import annotations

import json
import re
from collections.abc import Iterator

from roboalloc_ros.model.file.encoding import LineError

_STRING = r'"(?:[^"\\\n]|\\.)*"?'
_HARMLESS = rf"{_STRING}|(?<![^\s,:\[{{])'[^'\n]*'|(?<!\S)#.*"
_JSON_START = re.compile(r'\s*\{\s*["}]')
_JSON_COMMENT = re.compile(rf"{_HARMLESS}|(?P<mark>//|/\*)")
_GAP = r"(?:\s|//[^\n]*\n|/\*(?:[^*]|\*(?!/))*\*/)*"
_COMMENTED_JSON_START = re.compile(rf'{_GAP}\{{{_GAP}"')
_YAML_COMMENT = re.compile(rf"{_HARMLESS}|(?P<mark>(?<!\S)(?://|/\*(?=[\s*])))")
# YAML accepts these, so they are never the cause.
_TOLERATED = re.compile(rf"(?P<string>{_STRING})|,(?=\s*[\]}}])|(?<!\S)#.*")
_JSON_CAUSES = {
    "Expecting ',' delimiter": "a comma, a closing bracket or a quote is missing here or above",
    "Expecting ':' delimiter": "a key has no colon after it; add one",
    "Invalid control character": "a quote is not closed on its line; close it",
    "Unterminated string": "a quote is never closed; close it",
    "Invalid \\": "a backslash starts an escape; write it twice",
    "Extra data": "text follows the last }; remove it, or the } that closes too early",
}


def comment_fault(text: str, line: int | None) -> LineError | None:
    """A foreign comment that explains a fault at `line`. In JSON, any comment does."""
    if _COMMENTED_JSON_START.match(text):
        if mark := _first_mark(_JSON_COMMENT, text):
            return LineError(
                f"JSON has no {mark[0]} comments; remove this one, or start each of its lines "
                "with # instead",
                _line_at(text, mark.start()),
            )
        return None
    lines = text.split("\n")
    for number in range(max(line - 1, 1), min(line, len(lines)) + 1) if line else ():
        mark = _first_mark(_YAML_COMMENT, lines[number - 1])
        if mark and (number == line or not lines[number - 1][: mark.start()].strip()):
            return LineError(f"a comment starts with #; write that in place of {mark[0]}", number)
    return None


def comment_warnings(text: str) -> Iterator[LineError]:
    """For a file that opens: the first such comment, which has become part of a name or value."""
    if "//" in text or "/*" in text:
        pattern = _JSON_COMMENT if _COMMENTED_JSON_START.match(text) else _YAML_COMMENT
        if mark := _first_mark(pattern, text):
            cause = f"{mark[0]} is read as text here; if it starts a comment, write # instead"
            yield LineError(cause, _line_at(text, mark.start()))


def json_fault(text: str) -> LineError | None:
    """What is wrong with a text that is meant as JSON, and that is not even YAML."""
    if not _JSON_START.match(text):
        return None
    strict = _TOLERATED.sub(lambda found: found["string"] or " " * len(found[0]), text)
    try:
        json.loads(strict)
    except json.JSONDecodeError as error:
        cause = _json_cause(error.msg, strict[error.pos :].lstrip()[:1])
        line = _line_at(text, min(error.pos, len(strict.rstrip())))
        return LineError(f"invalid JSON, {cause}", line) if cause else None
    except (ValueError, RecursionError):
        return None
    return None


def _json_cause(complaint: str, following: str) -> str | None:
    if not following:
        return "the file ends before its last } or ]; add what is missing"
    if following == "," and complaint.startswith(("Expecting value", "Expecting property")):
        return "a comma has nothing before it; remove it"
    return next((c for start, c in _JSON_CAUSES.items() if complaint.startswith(start)), None)


def _first_mark(pattern: re.Pattern[str], text: str) -> re.Match[str] | None:
    return next((found for found in pattern.finditer(text) if found["mark"]), None)


def _line_at(text: str, position: int) -> int:
    return text.count("\n", 0, position) + 1
