import json
import re
import subprocess
import sys

import pytest
import yaml
from paths import ROOT
from problem_texts import CLEAN, EVERY_KEY, changed

from roboalloc_ros.cli.main import main
from roboalloc_ros.errors import ProblemError
from roboalloc_ros.model.file import dumps, loads, schema

MANUAL = (ROOT / "docs" / "problem-file.md").read_text(encoding="utf-8")
EDITS = [
    ("4.1 ms", "4ms", True),
    ("4.1 ms", "1e-3", True),
    ("4.1 ms", "null", True),
    ("4.1 ms", "-1", False),
    ("4.1 ms", "4 MB", False),
    ("4.1 ms", "unlimited", False),
    ("40 Mbit/s", "100 Mbps", True),
    ("40 Mbit/s", "0", False),
    ("60 kB", "60 Mb", False),
    ("60 kB", "0,5", False),
    ("type: pi4", "typ: pi4", False),
    ("{tier: dew, ", "{", False),
    ("slots: 2", "slots: 0", False),
    ("workers: 2", "workers: 1.5", False),
    ("70%", "1.5", False),
    ("objective: time", "objective: Time", True),
    ("objective: time", "objective: speed", False),
    ("objective: time", "version: 2", False),
    ("objective: time", "x-notes: [anything]", True),
    ("from: mist, to: pi1", "from: mist", False),
    ("from: mist, to: pi1", "between: [mist], to: pi1", False),
    ("[detect, decode]", "detect", True),
    ("[detect, decode]", "[detect, detect]", False),
    ("show:show", "show", False),
    ("my_pkg/msg/Boxes", "Boxes", False),
    ("topic: boxes", "topic: my-boxes", False),
    ("topic: boxes", "topic: boxes, trigger: true", False),
    ("sample: live", "sample: 3", False),
    ("      name: /detect\n", "", False),
    ("profile: false", "profile: no", True),
    ("profile: false", "profile: maybe", False),
]


@pytest.fixture(scope="module")
def validator():
    jsonschema = pytest.importorskip("jsonschema")
    jsonschema.Draft7Validator.check_schema(schema())
    return jsonschema.Draft7Validator(schema())


def reads(text):
    try:
        return bool(loads(text))
    except ProblemError:
        return False


def test_the_committed_schema_is_the_printed_one(capsys):
    assert main(["schema"]) == 0
    committed = (ROOT / "config" / "problem.schema.json").read_text()
    assert json.loads(capsys.readouterr().out) == json.loads(committed)


def test_sound_files_meet_the_schema(validator):
    cases = [path.read_text() for path in (ROOT / "test" / "cases").glob("*.yaml")]
    for text in (CLEAN, EVERY_KEY, dumps(loads(EVERY_KEY)), *cases):
        assert list(validator.iter_errors(yaml.safe_load(text))) == []


@pytest.mark.parametrize(("old", "new", "sound"), EDITS)
def test_schema_and_reader_agree(old, new, sound, validator):
    text = changed(old, new, EVERY_KEY)
    assert reads(text) == sound
    assert validator.is_valid(yaml.safe_load(text)) == sound


def test_the_manual_names_every_key():
    def names_in(part):
        inner = part.values() if isinstance(part, dict) else part if isinstance(part, list) else ()
        own = part.get("properties", ()) if isinstance(part, dict) else ()
        return set(own).union(*map(names_in, inner))

    names = names_in(json.loads((ROOT / "config/problem.schema.json").read_text()))
    assert {"feed", "max_age", "latency"} < names
    assert {name for name in names if not re.search(rf"[`{{ ]{name}[`,:}}]", MANUAL)} == set()


def test_the_manual_shows_files_that_load():
    planned, tasks, live = re.findall(r"```yaml\n(.*?)```", MANUAL, re.DOTALL)
    assert loads(planned).order == ("decode", "match")
    assert list(loads(tasks).planned_tasks) == ["obstacles", "captions"]
    assert loads(live, live=True).order == ("shrink", "detect")


def test_reading_a_file_loads_no_heavy_library():
    code = "import sys, roboalloc_ros.model.file; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True).split()
    assert "yaml" in loaded
    assert not {"numpy", "networkx", "rich", "rclpy", "jinja2"} & set(loaded)
