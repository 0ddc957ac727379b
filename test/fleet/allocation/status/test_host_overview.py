"""What people see of a fleet that starts on guesses, and of one that deals frames."""

import json

import pytest
from virtual_fleet import VirtualFleet, topics

from roboalloc_ros import evaluate, loads, solve
from roboalloc_ros.cli.main import main
from roboalloc_ros.fleet.wire.documents import StatusDocument
from roboalloc_ros.views.fleet_diagnostics import diagnostic_entries
from roboalloc_ros.views.fleet_tables import status_view
from roboalloc_ros.views.fleet_tasks import freshness_json
from roboalloc_ros.views.markers.picture import draw
from roboalloc_ros.views.report.page import render_report
from roboalloc_ros.views.text import rendered

pytestmark = pytest.mark.usefixtures("ros", "replayable")

ONE_SERVER = "objective: time\nmachines: {robot: {tier: robot}, fog: {tier: fog}}\n"
DEALT = """
freshness: true
objective: time
machines: {robot: {tier: robot, rate: 15 Hz}, fog: {tier: fog}, spare: {tier: fog}}
plan: {see: fog}
shares: {see: {robot: [{route: {see: fog}, share: 0.5}, {route: {see: spare}, share: 0.5}]}}
"""


def started(top="", allowed="fog", **seconds):
    file = f"{top}algorithms: {{see: {{{topics('image', 'seen')}, allowed: {allowed}}}}}"
    fleet = VirtualFleet(file=file, plan=None)
    fleet.seconds.update(seconds)
    fleet.clock.run(30, until=lambda: fleet.allocator.status and fleet.allocator.status.map.epoch)
    return fleet


def shown(fleet):
    status, document = fleet.allocator.status, fleet.allocator.document
    table = rendered([status_view(status, document=document, every_robot=True)])
    picture = "\n".join(label.text for label in draw(status, document=document).labels)
    return " ".join(table.split()), picture


def snapshot_of(fleet):
    return fleet.allocator.allocator.snapshot(latest=False)


def test_a_guess_is_never_shown_as_a_fact_nor_its_plan_as_the_best():
    fleet = started(ONE_SERVER, fog=2.9)
    status, document = fleet.allocator.status, fleet.allocator.document
    assert (status.map.status, status.map.time_seconds) == ("feasible", 0)
    assert (document.time_seconds, document.tasks[0].predicted_seconds) == (None, None)
    for text in shown(fleet):
        assert "guessed, not measured: the runtime of see on fog" in text
        assert "optimal" not in text
    assert "see fog - not measured" in shown(fleet)[0]
    assert "see\nnot measured" in shown(fleet)[1]


def test_views_and_the_snapshot_have_the_latest_figures_though_the_first_map_stands():
    fleet = started(ONE_SERVER, fog=2.9)
    fleet.film("image", 0.25).clock.run(60)
    status, document = fleet.allocator.status, fleet.allocator.document
    (task,), problem = document.tasks, loads(snapshot_of(fleet))
    assert (status.map.epoch, document.guesses) == (1, ())
    times = (
        task.predicted_seconds,
        status.map.predictions[0].response_seconds,
        status.machines[1].predicted_seconds,
        evaluate(problem, problem.plan).response_times["robot"],
    )
    assert times == pytest.approx([2.9] * 4, rel=0.02)
    in_diagnostics = float(diagnostic_entries(status, document)[0].values["time_seconds"])
    assert (status.map.time_seconds, in_diagnostics) == pytest.approx([4.9] * 2, rel=0.02)
    assert "see fog - 2.9 s" in shown(fleet)[0]
    page = render_report(problem, solve(problem), time_limit=1)
    assert "The best plan, proven" in page and "2.9 s (measured)" in page


@pytest.mark.parametrize(
    "verb", ["solve --report out.html", "explain", "compare", "pareto", "evaluate", "simulate"]
)
def test_every_verb_names_a_snapshots_guesses(verb, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "now.yaml").write_text(snapshot_of(started(allowed="[fog, requester]")))
    words = [*verb.split()[:1], "now.yaml", *verb.split()[1:]]
    assert main(words) == 0
    pages = [page.read_text() for page in tmp_path.glob("*.html")]
    for text in (capsys.readouterr().out, *pages):
        assert "guessed, not measured: the runtime of see on" in text
        assert "optimal" not in text and "proven" not in text.lower()
    main([*words, "--json"])
    printed = capsys.readouterr().out
    assert json.loads(printed)["guesses"][1:] == ["the sizes of see", "the memory of see"]
    assert not any(x in printed for x in ('"optimal"', '"proven": true', '"complete": true'))


def test_each_host_of_dealt_frames_shows_its_own_time_and_its_share():
    fleet = started(DEALT, "fog, runtime: 100 ms", fog=0.12, spare=0.11)
    fleet.film("image", 15).clock.run(15)
    document, (table, picture) = fleet.allocator.document, shown(fleet)
    assert {x.host: (x.source, round(x.runtime_seconds, 3)) for x in document.hosts} == {
        "fog": ("measured", 0.12),
        "spare": ("measured", 0.11),
    }
    for host in document.hosts:
        figures = f"{1000 * host.runtime_seconds:.0f} ms", f"{host.share:.0%} of"
        assert "{} for {} robot".format(*figures) in table
        assert "{}, {} 1 robot".format(*figures) in picture
    assert sum(host.share for host in document.hosts) == pytest.approx(1)
    (task,), fields = document.tasks, freshness_json(document)
    assert min(task.staleness_seconds, task.predicted_staleness_seconds) > 0.11 + 0.5 / 15
    assert fields["staleness"] == {"robot": task.staleness_seconds}
    assert {x["route"]["see"] for x in fields["shares"]["see"]["robot"]} == {"fog", "spare"}
    assert freshness_json(StatusDocument()) == {"staleness": {}, "shares": {}}
