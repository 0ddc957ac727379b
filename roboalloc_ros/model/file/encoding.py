"""From a file's bytes to text, however an editor saved it."""

from __future__ import annotations

import codecs
import json
import re
import unicodedata
from pathlib import Path

from roboalloc_ros.errors import ProblemError

MAX_BYTES = 16_000_000

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_COMMENT = re.compile(rb"(?:^|\s)#.*")
# In Western words accented letters stand alone, but for a few pairs. Other alphabets make runs.
_WESTERN_PAIRS = re.compile("[öüä]ß|ç[ãõ]|é[éç]|ää|öö|üü|ñí", re.IGNORECASE)
_NOT_WESTERN = re.compile(r"[^\0-\x7f\xa0]{2}|\ufffd")
_CONTROL = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_ODD_SPACE = re.compile("[\u00a0\u2000-\u200a\u202f\u3000]")
_QUOTED = re.compile(r"""("[^"\n]*"|'[^'\n]*')""")
_JSON_ESCAPE = re.compile(r"\\ud[89ab]..\\ud[c-f]..|\\.", re.IGNORECASE)


class LineError(ProblemError):
    """A fault found before the keys are known, so that it has only a line."""

    def __init__(self, cause: str, line: int) -> None:
        super().__init__(cause)
        self.line = line


def read_text(path: Path) -> str:
    try:
        with path.open("rb") as stream:
            data = stream.read(MAX_BYTES + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or str(error)
        raise ProblemError(f"cannot be read ({reason}); give the path of a problem file") from None
    _check_size(len(data))
    return _decode(data)


def tidy(text: str) -> str:
    """`text` with one kind of line end and one spelling of each accented letter."""
    _check_size(len(text))
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    text = unicodedata.normalize("NFC", tidy_line_ends(text))
    text = "\n".join(line.rstrip() for line in text.split("\n"))
    if found := _CONTROL.search(text):
        raise LineError(
            f"the control character {found[0]!a} is not text; save the file as plain UTF-8",
            text.count("\n", 0, found.start()) + 1,
        )
    if _ODD_SPACE.search(text):
        text = _plain_spaces(text)
    return _json_as_yaml(text) if text.lstrip().startswith("{") else text


def tidy_line_ends(text: str) -> str:
    return re.sub(r"\r\r\n|\r\n?", "\n", text)


def _plain_spaces(text: str) -> str:
    """Text copied from a web page has no-break spaces. Those in quotes may be meant."""
    parts = _QUOTED.split(text)
    parts[::2] = [_ODD_SPACE.sub(" ", part) for part in parts[::2]]
    return "".join(parts)


def _check_size(size: int) -> None:
    if size > MAX_BYTES:
        raise ProblemError(
            f"it is larger than the limit of {MAX_BYTES // 10**6} MB; is it the right file?"
        )


def _decode(data: bytes) -> str:
    wide = next((name for mark, name in _MARKS if data.startswith(mark)), _unmarked_wide(data))
    try:
        return data.decode(wide or "utf-8")
    except UnicodeDecodeError:
        if wide:
            raise ProblemError(f"it is damaged {wide}, or not text; save it as UTF-8") from None
    lines = data.removeprefix(codecs.BOM_UTF8).splitlines()
    return "\n".join(_decode_line(line, number) for number, line in enumerate(lines, 1))


def _unmarked_wide(data: bytes) -> str | None:
    """A file starts with an ASCII character, whose zero bytes tell its encoding (YAML 1.2, 5.2)."""
    zeros = tuple(byte == 0 for byte in data[:4])
    return {
        (True, True, True, False): "utf-32-be",
        (False, True, True, True): "utf-32-le",
        (True, False, True, False): "utf-16-be",
        (False, True, False, True): "utf-16-le",
    }.get(zeros)  # type: ignore[arg-type]


def _decode_line(line: bytes, number: int) -> str:
    try:
        return line.decode("utf-8")
    except UnicodeDecodeError:
        content = _COMMENT.sub(b"", line).decode("cp1252", errors="replace")
        if _NOT_WESTERN.search(_WESTERN_PAIRS.sub("", content)):
            raise LineError(
                "this is neither UTF-8 nor Windows-1252 text; save the file as UTF-8", number
            ) from None
        return line.decode("cp1252", errors="replace")


def _json_as_yaml(text: str) -> str:
    """JSON is YAML, but for tabs between tokens and characters escaped as surrogate pairs."""
    try:
        json.loads(text)
    except (ValueError, RecursionError):
        return text
    return _JSON_ESCAPE.sub(
        lambda found: json.loads(f'"{found[0]}"') if len(found[0]) > 2 else found[0],
        text.replace("\t", " "),
    )
