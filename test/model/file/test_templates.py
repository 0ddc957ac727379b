"""A top-level key with an anchor is ignored unless it is valid, and a likely slip is told."""

from pathlib import Path

import pytest
from problem_texts import CLEAN, changed

from roboalloc_ros.errors import ProblemError
from roboalloc_ros.model.file import digest, load_with_warnings, loads
from roboalloc_ros.model.file.keys import TOP_KEYS
from roboalloc_ros.model.problem import Problem

ABSENT = [key.name for key in TOP_KEYS if f"{key.name}:" not in CLEAN and key.name != "plan"]
LATER = [name for name in ABSENT if name not in ("objective", "dispatch", "max_load")]
NAMES = sorted({*LATER, *(name[:-1] for name in LATER), "freshness", "defaults"})
USER = changed("runtime: {robot: 0.009, fog: 0.001}", "<<: *t")
TEMPLATE = "&t {runtime: {robot: 0.009, fog: 0.001}}"


def opened(folder: Path, text: str) -> tuple[Problem, list[str]]:
    (folder / "fleet.yaml").write_text(text, encoding="utf-8")
    problem, warnings = load_with_warnings(folder / "fleet.yaml")
    return problem, [each.removeprefix(f"{folder}/") for each in warnings]


@pytest.mark.parametrize("name", NAMES)
def test_a_template_may_have_any_name_that_the_format_gains(name: str, tmp_path: Path) -> None:
    problem, warnings = opened(tmp_path, f"{name}: {TEMPLATE}\n{USER}")
    assert (problem, digest(problem), warnings) == (loads(CLEAN), digest(loads(CLEAN)), [])


def test_many_templates_in_one_file() -> None:
    assert loads("".join(f"{name}: {TEMPLATE}\n" for name in NAMES) + USER) == loads(CLEAN)


@pytest.mark.parametrize("key", ["radio: &w", "radios: &w", "radio:\n  wifi: &w"])
def test_a_template_for_links(key: str, tmp_path: Path) -> None:
    text = f"{key} {{bandwidth: 100 Mbit/s}}\n" + changed("bandwidth: 12500000", "<<: *w")
    assert opened(tmp_path, text) == (loads(CLEAN), [])


def test_a_valid_key_counts_although_it_has_an_anchor(tmp_path: Path) -> None:
    problem, warnings = opened(tmp_path, f"radios: &r {{hall: {{shared_by: robot}}}}\n{CLEAN}")
    assert (list(problem.radios), warnings) == (["hall"], [])


@pytest.mark.parametrize(
    ("key", "told"),
    [
        ("radios: &r {hall: {shared_bi: robot}}", "did you mean 'shared_by'?"),
        ("radios: {a: &r {shared_bi: robot}, b: *r}", "did you mean 'shared_by'?"),
        ("radios: &r {hall: {bandwidth: x1}}", "all of 'radios' is ignored"),
        ("staffing: &s {mach: {fog: 2}}", "did you mean 'match'?"),
        ("routes: &r {pi1: {mach: fog}}", "did you mean 'match'?"),
        ("radio: &r {hall: {shared_by: robot}}", "did you mean 'radios'?"),
        ("tasks: &t {run: x}", "all of 'tasks' is ignored"),
        ("tasks: &t {a: {algorithms: [match], priorty: 1}}", "did you mean 'priority'?"),
        ("tasks: {a: &t {algorithms: [mach]}}", "did you mean 'match'?"),
        ("tasks: {a: &t {algorithms: [match]}, b: *t}", "in the task 'a' too"),
        ("task: &t {a: {algorithms: [match]}}", "did you mean 'tasks'?"),
        ("queuing: &q true", "did you mean 'queueing'?"),
    ],
)
def test_an_ignored_slip_gets_a_warning(key: str, told: str, tmp_path: Path) -> None:
    problem, (warning,) = opened(tmp_path, f"# The fleet\n{key}\n{CLEAN}")
    assert problem == loads(CLEAN)
    assert warning.startswith("fleet.yaml:2: ")
    assert told in warning
    assert opened(tmp_path, f"x-{key}\n{CLEAN}") == (problem, [])


@pytest.mark.parametrize(
    ("key", "told"),
    [
        ("radios: {hall: {shared_bi: robot, bandwidth: &b 100 Mbit/s}}", "'shared_by'?"),
        ("radio: {hall: {shared_by: robot, bandwidth: &b 100 Mbit/s}}", "'radios'?"),
    ],
)
def test_lending_a_figure_hides_no_slip(key: str, told: str, tmp_path: Path) -> None:
    problem, (warning,) = opened(tmp_path, f"{key}\n" + changed("12500000", "*b"))
    assert problem == loads(CLEAN)
    assert told in warning


@pytest.mark.parametrize(
    ("old", "new", "told"),
    [
        ("links:", "link: &all", "did you mean 'links'?"),
        ("fog: {tier: fog}", "fog: &f {tier: fog, memry: 1 GB}\n  far: *f", "'memory'?"),
        ("  match:\n    after: [kamera_süd]", "  match: &m\n    after: [kamera]", "'kamera_süd'?"),
        ("version: 1", "version: &v 2\nx-copy: *v", "upgrade roboalloc"),
        ("version: 1", "radios: {hall: {shared_bi: robot}}", "'shared_by'?"),
    ],
)
def test_a_slip_in_a_first_key_or_with_no_anchor_is_refused(old: str, new: str, told: str) -> None:
    with pytest.raises(ProblemError) as refusal:
        loads(changed(old, new))
    assert told in str(refusal.value)


def test_a_template_with_the_name_of_a_first_key_gets_a_warning(tmp_path: Path) -> None:
    problem, (warning,) = opened(tmp_path, f"plan: {TEMPLATE}\n{USER}")
    assert problem == loads(CLEAN)
    assert "name it 'x-plan'" in warning


def test_a_refusal_tells_of_an_ignored_slip_that_may_be_its_cause() -> None:
    with pytest.raises(ProblemError, match=r"pi1.rate.*'tasks' is ignored.*'mach'"):
        loads("tasks: &t {a: {algorithms: mach}}\n" + changed("type: pi4", "rate: {a: 2 Hz}"))
