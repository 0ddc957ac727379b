"""Problem files and snapshots of each release open whole, and give the results that they gave."""

import offline_results
import pytest
from releases import RELEASES, losses, recorded

from roboalloc_ros import dumps, load, loads

PROBLEMS = [path for release in RELEASES for path in sorted(release.glob("problems/*.yaml"))]
each_problem = pytest.mark.parametrize(
    "path", PROBLEMS, ids=lambda path: f"{path.parents[1].name}-{path.stem}"
)


@each_problem
def test_it_opens_whole_and_keeps_its_digest(path):
    assert losses(recorded(path.parent, path.stem)["content"], offline_results.content(path)) == []
    assert loads(dumps(load(path))) == load(path)


@each_problem
def test_every_planning_verb_gives_the_same_json(path):
    assert losses(recorded(path.parent, path.stem)["results"], offline_results.results(path)) == []


def test_reproduce_keeps_its_json_fields(release, tmp_path):
    assert losses(recorded(release, "reproduce"), offline_results.reproduce_fields(tmp_path)) == []
