"""From what was played on several machines to one file."""

import itertools

import pytest

from roboalloc_ros import dumps, loads
from roboalloc_ros.errors import ProblemError
from roboalloc_ros.fleet.recordings.figures import PlayedFigures, Playthrough
from roboalloc_ros.fleet.recordings.measured_file import measured_file
from roboalloc_ros.fleet.recordings.merging import check_mergeable, merged
from roboalloc_ros.model.guesses import guesses_in
from roboalloc_ros.model.parts import Machine

FILE = """
algorithms:
  shrink: {run: "m:f", allowed: requester, subscribe: {topic: a, type: std_msgs/msg/String}}
  see:
    after: shrink
    run: m:g
    runtime: {fog: 1 ms}
    resident: 9 GB
    variants: {large: {quality: 2}, small: {quality: 1, params: {x: 1}}}
"""


def measured(name, tier, seconds, file=FILE, unable=(), rate=10.0):
    """As it reads back from its text."""
    figures = {
        x: PlayedFigures(True, is_unable=True)
        if x in unable
        else PlayedFigures(
            True,
            9,
            {"runtime": seconds * share},
            {"input": 100, "output": 10},
            {"resident": seconds * 1e8},
        )
        for x, share in {"shrink": 0.1, "see": 1, "see (small)": 0.5}.items()
    }
    found = Playthrough(Machine(name, tier, cores=4), figures, {"see": rate})
    return loads(dumps(measured_file(loads(file, live=True), found)), live=True)


def runtimes(problem, name):
    return {x: problem.runnables[name].runtime_on(m) for x, m in problem.machines.items()}


def test_a_servers_own_file_can_be_planned_and_names_its_guesses():
    problem = measured("box", "fog", 0.02)
    problem.check_plannable()
    assert problem.machines["any robot"].rate == {"see": 10}
    assert runtimes(problem, "see (small)") == {"box": 0.01, "any robot": None}
    assert guesses_in(problem) == (
        "the runtime of shrink on any robot",
        "the link between any robot and box",
    )


def test_files_merge_alike_in_any_order_and_a_real_robot_ends_its_guess():
    files = [measured("a", "fog", 0.02), measured("b", "fog", 0.04, unable=["see"])]
    for order in itertools.permutations([*files, measured("pi", "robot", 0.4)]):
        problem = loads(dumps(merged(order)))
        assert runtimes(problem, "see") == {"a": 0.02, "b": 1e9, "pi": 0.4}
        assert runtimes(problem, "see (small)") == {"a": 0.01, "b": 0.02, "pi": 0.2}
        assert problem.runnables["see"].resident == 4e7
        assert sorted(guesses_in(problem)) == [f"the link between {x} and pi" for x in "ab"]


def test_declared_rates_and_links_stand_and_no_link_is_guessed_beside_a_chain():
    file = f"""{FILE}
machines:
  {{pi: {{tier: robot, rate: 3 Hz}}, pi2: {{tier: robot}}, a: {{tier: fog}}, b: {{tier: cloud}}}}
links: [{{between: [pi, a], latency: 4 ms}}, {{between: [a, b]}}, {{between: [pi2, a]}}]
"""
    problem = merged([measured("b", "cloud", 0.01, file), measured("a", "fog", 0.02, file)])
    task = problem.planned_tasks["see"]
    assert [problem.machines[x].rate_of(task) for x in ("pi", "pi2")] == [3, 10]
    assert (len(problem.links), problem.network.link("pi", "a").latency) == (6, 0.004)
    assert [problem.machines[x].cores for x in "ab"] == [4, 4]


def test_measuring_a_machine_again_replaces_its_figures_and_keeps_the_others():
    both = dumps(merged([measured("a", "fog", 0.02), measured("b", "fog", 0.04)]))
    again = measured("b", "fog", 0.01, both, rate=20.0)
    assert runtimes(again, "see") == {"a": 0.02, "b": 0.01, "any robot": None}
    assert again.machines["any robot"].rate == {"see": 20}
    alone = measured("b", "fog", 0.01, dumps(measured("b", "fog", 0.04)))
    assert alone.runnables["see"].resident == 1e6


@pytest.mark.parametrize(
    ("name", "file", "words"),
    [
        ("b", FILE.replace("x: 1", "x: 2"), "one and other differ in see; profile each"),
        ("a", FILE, "one and other have both measured a; leave one out"),
    ],
)
def test_files_that_do_not_belong_together_are_refused(name, file, words):
    one = measured("a", "fog", 0.02)
    check_mergeable({"one": one, "both": merged([one, measured("c", "fog", 0.01)])})
    with pytest.raises(ProblemError, match=words):
        check_mergeable({"one": one, "other": measured(name, "fog", 0.04, file)})
