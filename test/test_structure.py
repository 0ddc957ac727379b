"""Rules about the package as a whole."""

import ast
import dataclasses
import functools
import re
import subprocess
import sys
from collections import Counter
from pathlib import Path
from xml.etree import ElementTree

import networkx as nx
import pytest
from paths import ROOT

import roboalloc_ros
from roboalloc_ros.fleet.wire import documents, load, messages, replies, status

PACKAGE = ROOT / "roboalloc_ros"
# Each part of a package may import only from those before it.
ORDER = {
    "": (
        "errors",
        "model",
        "solver",
        "fleet",
        "simulation",
        "views",
        "paper",
        "nodes",
        "launching",
        "examples",
        "cli",
    ),
    "fleet": (
        "base",
        "wire",
        "revisions",
        "link",
        "workers",
        "hosting",
        "health",
        "host",
        "profiling",
        "robot",
        "machine",
        "allocation",
        "recordings",
        "diagnosis",
    ),
    "fleet/allocation": (
        "leader_election",
        "members",
        "assembly",
        "maps",
        "planning",
        "changes",
        "records",
        "operations",
        "status",
        "allocator",
    ),
    "solver": (
        "core",
        "bounding",
        "exact",
        "heuristics",
        "search",
        "conflicts",
        "planner",
        "under_load",
        "load_planner",
        "variants",
        "api",
        "pareto_front",
        "explain",
    ),
}
FOR_MAKE_VISION = ("av", "huggingface_hub", "torch", "transformers")
IN_PLACE_OF_ROSBAG2 = ("mcap", "lz4", "zstandard")
ROSDEP_KEYS = {"PIL": "python3-pil", "prometheus_client": "python3-prometheus-client"}


@functools.cache
def imports_and_classes(path):
    nodes = ast.walk(ast.parse(path.read_text(encoding="utf-8")))
    return [node for node in nodes if isinstance(node, ast.Import | ast.ImportFrom | ast.ClassDef)]


def imports(path):
    for node in imports_and_classes(path):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import, which these rules cannot follow"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def sources(layer):
    """The files of a subpackage or a module, given by its path within the package."""
    path = PACKAGE / layer
    return [*path.rglob("*.py"), *path.parent.glob(f"{path.name}.py")]


def parts_of(package):
    return {path.stem for path in (PACKAGE / package).glob("[!_]*") if is_module(path)}


def is_module(path):
    return path.suffix == ".py" or (path / "__init__.py").exists()


def module_name(path):
    return ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")


def classes():
    for path in (*PACKAGE.rglob("*.py"), *(ROOT / "benchmarks").rglob("*.py")):
        yield from (node for node in imports_and_classes(path) if isinstance(node, ast.ClassDef))


@pytest.mark.parametrize("package", ORDER)
def test_every_part_has_its_place_in_the_order(package):
    assert parts_of(package) == set(ORDER[package])


@pytest.mark.parametrize(("package", "part"), [(p, part) for p in ORDER for part in ORDER[p]])
def test_a_part_imports_only_from_those_before_it(package, part):
    home, order = module_name(PACKAGE / package), ORDER[package]
    later = tuple(f"{home}.{each}." for each in order[order.index(part) + 1 :])
    paths = sources(Path(package, part))
    assert paths
    assert [(p.name, n) for p in paths for n in imports(p) if f"{n}.".startswith(later)] == []


def test_no_modules_import_each_other_in_a_circle():
    """Imports inside functions, and those only for type checkers, count too."""
    paths = {module_name(path): path for path in PACKAGE.rglob("*.py")}
    graph = nx.DiGraph()
    for module, path in paths.items():
        for name in imports(path):
            imported = name if name in paths else name.rpartition(".")[0]
            if imported in paths:
                graph.add_edge(module, imported)
    assert graph.has_edge("roboalloc_ros.model.problem", "roboalloc_ros.model.transfers.network")
    assert [circle for circle in nx.strongly_connected_components(graph) if len(circle) > 1] == []


def test_no_name_stands_for_two_classes():
    counts = Counter(each.name.lstrip("_") for each in classes())
    assert [name for name, count in counts.items() if count > 1] == []


def test_every_class_says_what_it_is_for():
    assert [each.name for each in classes() if not ast.get_docstring(each)] == []


def test_a_test_file_is_named_after_its_module():
    """`test/a/test_b.py` and `test/a/test_b_some_aspect.py` test the module or package `a.b`."""
    strays = []
    for path in (ROOT / "test").glob("*/**/test_*.py"):
        folder = path.parent.relative_to(ROOT / "test")
        if folder.parts[0] not in ("live", "released"):
            home = ROOT if folder.parts[0] == "benchmarks" else PACKAGE
            if not any(f"{path.stem}_".startswith(f"test_{n}_") for n in parts_of(home / folder)):
                strays.append(folder / path.name)
    assert strays == []


@pytest.mark.parametrize("layer", sorted(set(ORDER[""]) - {"nodes", "examples"}))
def test_only_the_nodes_import_rclpy(layer):
    assert [p.name for p in sources(layer) if any(n.startswith("rclpy") for n in imports(p))] == []


def test_no_payload_is_ever_unpickled():
    assert [p.name for p in PACKAGE.rglob("*.py") if any("pickle" in n for n in imports(p))] == []


def test_the_wall_clock_is_read_only_to_label_things():
    readers = [
        p.name for p in (*sources("fleet"), *sources("nodes")) if "time.time" in p.read_text()
    ]
    assert sorted(readers) == ["drafts.py", "store.py"]


def declared_dependencies() -> set[str | None]:
    manifest = ElementTree.parse(ROOT / "package.xml")
    return {each.text for each in manifest.iter() if each.tag.endswith("depend")}


def test_rosdep_knows_every_name_in_package_xml():
    """One name that it does not know fails the whole install, even if only a test needs it."""
    known = (ROOT / "test/rosdep_keys.txt").read_text(encoding="utf-8").splitlines()
    assert declared_dependencies() - set(known) == set()


def test_package_xml_names_every_dependency_and_the_version():
    manifest, named = ElementTree.parse(ROOT / "package.xml"), declared_dependencies()
    used = {name.split(".")[0] for path in PACKAGE.rglob("*.py") for name in imports(path)}
    used -= {*sys.stdlib_module_names, "roboalloc", "roboalloc_ros", "stages"}
    used -= {*FOR_MAKE_VISION, *IN_PLACE_OF_ROSBAG2}
    unnamed = {m for m in used if not {m, f"python3-{m}", ROSDEP_KEYS.get(m)} & named}
    assert unnamed == set()
    assert manifest.findtext("version") == roboalloc_ros.__version__


def test_records_have_the_fields_of_their_messages():
    modules = (messages, status, load, replies, documents)
    records = {name: kind for module in modules for name, kind in vars(module).items()}
    records["Step"] = replies.TraceStep
    files = [path for path in (ROOT / "msg").glob("*.msg") if path.stem not in ("Packet", "Value")]
    assert len(files) > 10
    for path in files:
        fields = re.findall(r"^\w+(?:\[\])? ([a-z_]+)\b", path.read_text(), re.MULTILINE)
        own = [field.name for field in dataclasses.fields(records[path.stem])]
        assert fields + ["variant"] * (path.stem == "Step") == own, path.name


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
