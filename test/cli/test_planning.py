"""The planning verbs, as a user runs them."""

import json
import math
import signal
import subprocess
import sys

import pytest
from paths import ROOT

from benchmarks.solver.families import generate
from roboalloc_ros.cli.main import main
from roboalloc_ros.model.file import dumps

SLOW_LINKS = str(ROOT / "test/cases/three_robots_x5.yaml")
SMALL_FOG = str(ROOT / "test/cases/small_03.yaml")
FIELDS = {"status", "objective", "value", "solve_seconds", "time", "memory", "assignment"}
FIELDS |= {"response_times", "machine_memory"}


@pytest.fixture
def run(capsys):
    def run_verb(*words):
        status = main([str(word) for word in words])
        out, err = capsys.readouterr()
        return status, json.loads(out) if "--json" in words and out else out + err

    return run_verb


def test_solve_prints_the_contracted_fields(run):
    status, result = run("solve", SLOW_LINKS, "--json")
    assert (status, result["status"], round(result["time"], 2)) == (0, "optimal", 58.31)
    assert result.keys() >= FIELDS | {"bound"}


def test_solve_takes_objective_method_and_pins(run):
    _, result = run("solve", SLOW_LINKS, "--objective=time", "--pin", "A1=cloud", "--json")
    assert (result["objective"], result["assignment"]["A1"]) == ("time", "cloud")
    _, result = run("solve", SLOW_LINKS, "--method=all-cloud", "--time-limit=5s", "--json")
    assert (result["status"], result["value"]) == ("feasible", pytest.approx(math.sqrt(2)))


def test_evaluate_takes_one_host_with_exceptions(run):
    status, plan = run("evaluate", SLOW_LINKS, "--all-on", "cloud", "--assign", "A7=fog", "--json")
    assert (status, round(plan["time"], 2), plan["assignment"]["A7"]) == (0, 84.11, "fog")
    assert plan.keys() >= FIELDS


def test_compare_pareto_and_size_agree_with_solve(run):
    best = run("solve", SLOW_LINKS, "--json")[1]
    assert run("compare", SLOW_LINKS, "--json")[1]["methods"]["exact"]["value"] == best["value"]
    points = run("pareto", SLOW_LINKS, "--json")[1]["points"]
    assert min(point["balanced"] for point in points) == pytest.approx(best["value"])
    wait = max(best["response_times"].values())
    assert run("size", SLOW_LINKS, "--response-time", wait, "--json")[1]["memory"] == best["memory"]


@pytest.mark.parametrize(
    ("words", "status", "said"),
    [
        (["solve", SLOW_LINKS], 0, "optimal for balanced"),
        (["solve", SLOW_LINKS, "--method", "li"], 0, "as the paper describes it"),
        (["compare", SLOW_LINKS], 0, "all-local"),
        (["pareto", SLOW_LINKS], 0, "best balance"),
        (["size", SLOW_LINKS, "--response-time", "40"], 0, "Robots with 100 MB"),
        (["size", SLOW_LINKS, "--response-time", "1"], 1, "no plan keeps the deadline"),
        (["evaluate", SMALL_FOG, "--all-on", "fog0"], 1, "more than its memory of 74 MB"),
        (["solve", SMALL_FOG, "--pin", "a0=fog0"], 1, "the pin of a0 to fog0"),
        (["evaluate", SMALL_FOG], 2, "give --all-on"),
        (["evaluate", SMALL_FOG, "--all-on", "cloud0"], 2, "'allowed' does not admit it"),
        (["evaluate", SMALL_FOG, "--assign", "a0"], 2, "write ALG=HOST"),
        (["evaluate", SMALL_FOG, "--assign", "a0=r0", "a0=r1"], 2, "two hosts"),
        (["reproduce", "scale"], 2, "did you mean 'scaling'"),
        (["reproduce", "--out", SMALL_FOG], 2, "give another folder"),
    ],
)
def test_exit_status_and_message(run, words, status, said):
    exit_status, output = run(*words)
    assert exit_status == status
    assert said in output


def test_warnings_go_to_standard_error_and_change_no_figure(tmp_path, capsys):
    path = tmp_path / "fleet.yaml"
    path.write_text("""
        machines: {pi: {tier: robot}, pi2: {tier: robto}}
        links: [{between: [pi, pi2], bandwidth: 40}]
        algorithms: {a: {runtime: 0 s, input: 80 B, allowed: pi2}}""")
    assert main(["solve", str(path), "--json"]) == 0
    out, errors = capsys.readouterr()
    assert json.loads(out)["response_times"] == {"pi": 2}
    assert "pi2 makes no requests; did you mean 'robot'?" in errors
    assert "a bare 40 means 40 B/s; write its unit, such as 40 Mbit/s" in errors


@pytest.mark.parametrize(
    ("report", "said"), [("absent/plan.html", "folder does not exist"), (".", "it is a folder")]
)
def test_the_reports_path_is_checked_before_the_file_is_read(run, tmp_path, report, said):
    status, output = run("solve", tmp_path / "absent.yaml", "--report", tmp_path / report)
    assert (status, said in output) == (2, True)


def test_the_report_never_replaces_the_problem_file(run, tmp_path):
    (path := tmp_path / "fleet.yaml").write_text("kept")
    assert "names the problem file itself" in run("solve", path, "--report", path)[1]
    assert path.read_text() == "kept"


def test_the_report_gets_only_what_is_left_of_the_time_limit(run, tmp_path):
    status, _ = run("solve", SLOW_LINKS, "--time-limit", 0, "--report", tmp_path / "plan.html")
    page = (tmp_path / "plan.html").read_text(encoding="utf-8")
    assert (status, "The front is partial" in page, "Time ran out before" in page) == (
        0,
        True,
        True,
    )


def test_reproduce_checks_its_files_before_any_experiment(run, tmp_path):
    (tmp_path / "scaling.png").mkdir()
    status, output = run("reproduce", "--out", tmp_path)
    assert (status, "scaling.png: it is a folder" in output) == (2, True)
    assert [each.name for each in tmp_path.iterdir()] == ["scaling.png"]


def test_names_are_not_read_as_markup(run, tmp_path):
    path = tmp_path / "names.yaml"
    path.write_text(
        '{machines: {"[red]r": {tier: robot}}, algorithms: {"[/b]": {runtime: {robot: 1}}}}'
    )
    status, output = run("solve", path)
    assert status == 0
    assert "[red]r" in output
    assert "[/b]" in output


def test_a_long_solve_shows_progress_and_ctrl_c_prints_the_best_so_far(tmp_path):
    path = tmp_path / "hard.yaml"
    path.write_text(dumps(generate("workflow", 120, 20, 0, ["serverless"])))
    script = (
        "import sys; from roboalloc_ros.cli import main, progress; "
        "progress._QUIET_IN_A_LOG = 0.2; sys.exit(main.main())"
    )
    command = [sys.executable, "-c", script, "solve", path, "--json", "--time-limit", "60"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, cwd=ROOT, text=True, **pipes) as process:
        assert any("gap" in line for line in process.stderr)
        process.send_signal(signal.SIGINT)
        result = json.loads(process.communicate(timeout=30)[0])
    assert (process.returncode, result["status"]) == (0, "feasible")
    assert 0 < result["bound"] < result["value"]
