"""Comments of other languages and broken JSON are named as the cause."""

import pytest
from problem_texts import changed

from roboalloc_ros.errors import ProblemError
from roboalloc_ros.model.file import load_with_warnings, loads

JSON = """{
  "$schema": "https://example.org/a // b",
  "machines": {"pi": {"tier": "robot", "slots": 2}},
  "algorithms": {
    "a": {"runtime": 0.5, "allowed": ["pi", "requester"]}
  }
}
"""
FAULTS = [
    ('  "machines"', '  // the lab\n  "machines"', 3, "JSON has no // comments"),
    ("2}},", "2}}, // the lab", 3, "JSON has no // comments"),
    ("0.5,", "0.5// it's slow\n,", 5, "JSON has no // comments"),
    ('"pi", ', '"pi", /* or */ ', 5, r"JSON has no /\* comments"),
    ('{\n  "$', '/* the\nlab */\n{\n  "$', 1, r"JSON has no /\* comments"),
    ("  }\n}\n", "  }\n}\n// end", 8, "JSON has no // comments"),
    ("2}},", "2,}}", 4, "invalid JSON, a comma, .* is missing"),
    ("2}},", "2}},,", 3, "invalid JSON, a comma has nothing before it"),
    ('"runtime":', '"runtime"', 5, "invalid JSON, a key has no colon"),
    ('"robot"', '"robot', 3, "invalid JSON, a comma, .* or a quote is missing"),
    ("  }\n}\n", "  }\n", 6, "invalid JSON, the file ends before"),
    ("  }\n}\n", "  }\n}}\n", 7, "invalid JSON, text follows the last }"),
    ("https://", "C:\\plans", 2, "invalid JSON, a backslash"),
    ('"robot"', '"fog"', 3, "machines: there is no robot"),
]


@pytest.mark.parametrize(("old", "new", "line", "says"), FAULTS)
def test_a_fault_in_json(old, new, line, says):
    with pytest.raises(ProblemError, match=f"^<text>:{line}: {says}"):
        loads(changed(old, new, JSON))


@pytest.mark.parametrize(
    ("old", "new"), [("2}}", "2,},}"), ('"]', '",]'), ("2}},", "2}}, # see //host"), ('"', "'")]
)
def test_what_yaml_allows_in_json_changes_nothing(old, new):
    assert loads(JSON.replace(old, new)) == loads(JSON)


@pytest.mark.parametrize(
    ("old", "new", "line"),
    [("60000", "60 kB // a JPEG", 9), ("{tier: fog}", "{tier: fog} /* lab */", 4)],
)
def test_such_a_comment_in_yaml(old, new, line):
    with pytest.raises(ProblemError, match=f":{line}: a comment starts with #"):
        loads(changed(old, new))


@pytest.mark.parametrize(
    ("text", "line"),
    [
        (changed("input: 60000", "params:\n      gain: 2 // doubled"), 10),
        (changed("0.5,", '0.5, "params": {"gain": 2 /* doubled */},', JSON), 5),
        (JSON, None),
    ],
)
def test_a_comment_that_passes_as_text_gets_a_warning(text, line, tmp_path):
    (path := tmp_path / "fleet").write_text(text, encoding="utf-8")
    warnings = load_with_warnings(path)[1]
    assert [each.split(": ")[0] for each in warnings] == ([f"{path}:{line}"] if line else [])
    assert all("is read as text here" in each for each in warnings)


def test_a_path_in_yaml_is_no_comment():
    with pytest.raises(ProblemError, match="unknown key 'fils'"):
        loads(changed("input: 60000", "sample: {fils: /*.png}"))
