"""The traceback of an interruption is left out, and that of a fault is not."""

import pytest

from roboalloc_ros.fleet.hosting.last_words import LastWords

STACK = ["Traceback (most recent call last):", '  File "node.py", line 3', "    spin()"]


@pytest.mark.parametrize("prefix", ["", "[slam-1] "])
def test_only_a_fault_keeps_its_traceback(prefix):
    def text(*lines):
        return "".join(f"{prefix}{line}\n" for line in lines).encode() + b"unfinished"

    kept = ["KeyboardInterrupt", "saving", *STACK, "OSError: the disk is full"]
    words, printed = LastWords(), text(*STACK, *kept)
    passed = [words.passed(printed[start : start + 7]) for start in range(0, len(printed), 7)]
    assert b"".join(passed) + words.rest() == text(*kept)
