"""Rules about the package as a whole."""

import ast
import dataclasses
import re
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

import roboalloc_ros
from roboalloc_ros.cli.main import VERBS
from roboalloc_ros.fleet.wire import messages, replies, status
from roboalloc_ros.launching.processes import ROLES

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "roboalloc_ros"
LAYERS = (
    "errors",
    "model",
    "solver",
    "fleet",
    "views",
    "paper",
    "nodes",
    "launching",
    "examples",
    "cli",
)
ROSDEP_KEYS = {"PIL": "python3-pil"}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def sources(layer):
    return [*(PACKAGE / layer).rglob("*.py"), *PACKAGE.glob(f"{layer}.py")]


def test_every_subpackage_has_its_place_among_the_layers():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} | {"errors"} == set(LAYERS)


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_towards_the_model(layer):
    later = tuple(f"roboalloc_ros.{each}." for each in LAYERS[LAYERS.index(layer) + 1 :])
    found = {
        (p.name, name) for p in sources(layer) for name in imports(p) if name.startswith(later)
    }
    assert sources(layer)
    assert found == set()


@pytest.mark.parametrize("layer", sorted(set(LAYERS) - {"nodes", "examples"}))
def test_only_the_nodes_import_rclpy(layer):
    assert [p.name for p in sources(layer) if any(n.startswith("rclpy") for n in imports(p))] == []


def test_no_payload_is_ever_unpickled():
    assert [p.name for p in PACKAGE.rglob("*.py") if any("pickle" in n for n in imports(p))] == []


def test_the_wall_clock_is_read_only_to_label_things():
    readers = [
        p.name for p in (*sources("fleet"), *sources("nodes")) if "time.time" in p.read_text()
    ]
    assert sorted(readers) == ["maps.py", "store.py"]


def test_package_xml_names_every_dependency_and_the_version():
    manifest = ElementTree.parse(ROOT / "package.xml")
    named = {each.text for each in manifest.iter() if each.tag.endswith("depend")}
    used = {name.split(".")[0] for path in PACKAGE.rglob("*.py") for name in imports(path)}
    used -= {*sys.stdlib_module_names, "roboalloc", "roboalloc_ros", "stages"}
    unnamed = {m for m in used if not {m, f"python3-{m}", ROSDEP_KEYS.get(m)} & named}
    assert unnamed == set()
    assert manifest.findtext("version") == roboalloc_ros.__version__


def test_records_have_the_fields_of_their_messages():
    records = {
        name: kind for module in (messages, status, replies) for name, kind in vars(module).items()
    }
    records["Step"] = replies.TraceStep
    files = [path for path in (ROOT / "msg").glob("*.msg") if path.stem not in ("Packet", "Value")]
    assert len(files) > 10
    for path in files:
        fields = re.findall(r"^\w+(?:\[\])? ([a-z_]+)\b", path.read_text(), re.MULTILINE)
        assert fields == [field.name for field in dataclasses.fields(records[path.stem])], path.name


def test_the_manual_names_every_verb_and_setting():
    commands, interfaces = ((ROOT / "docs" / name).read_text() for name in ("cli.md", "ros.md"))
    assert [verb for verb in VERBS if f"`{verb}" not in commands] == []
    settings = [field.name for kind in ROLES.values() for field in dataclasses.fields(kind)]
    assert [name for name in settings if f"`{name}`" not in interfaces] == []


def test_links_in_the_manual_lead_somewhere():
    for page in (ROOT / "README.md", *(ROOT / "docs").glob("*.md")):
        for target in re.findall(r"\]\(([^)#:]+)(?:#[^)]*)?\)", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), f"{page.name}: {target}"


def test_without_ros_planning_works_and_live_verbs_say_what_is_missing():
    def run(*words):
        hide = "import sys; sys.modules['rclpy'] = sys.modules['roboalloc'] = None"
        code = f"{hide}; from roboalloc_ros.cli.main import main; sys.exit(main())"
        return subprocess.run(
            [sys.executable, "-c", code, *words],
            capture_output=True,
            text=True,
            timeout=60,
            cwd=ROOT,
        )

    assert run("solve", "test/cases/small_00.yaml").returncode == 0
    for verb in ("demo", "status", "doctor"):
        done = run(verb)
        assert (done.returncode, done.stderr.count("\n")) == (1, 1)
        assert 'pip install ".[ros]"' in done.stderr
