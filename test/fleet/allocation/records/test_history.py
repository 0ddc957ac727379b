"""The history's file: what it keeps, its bound, and disks that fail."""

import pytest

from roboalloc_ros.errors import FleetError
from roboalloc_ros.fleet.allocation.records.history import HistoryFile
from roboalloc_ros.fleet.wire.journal import TaskSample
from roboalloc_ros.fleet.wire.timeline import TracePart

DAY = 86_400


class Diary:
    def __init__(self, path, megabytes=50):
        self.time = 100.0 * DAY
        self.file = HistoryFile(path, megabytes, lambda: self.time)

    def live(self, seconds, staleness=0.1, step=10):
        parts = (TracePart("run", "fog", "see", staleness),)
        for count in range(seconds // step):
            self.time += step
            self.file.add_sample(
                self.time, "pi", "see", TaskSample(step, 10, 9, 1, 0.05, staleness, parts)
            )
            if count % 360 == 0:
                self.file.flush()

    def points(self, seconds=0):
        return self.file.read("", seconds, ())["tasks"]["see"]["pi"]


def test_it_keeps_two_weeks_and_the_worst_parts_of_what_it_merges(tmp_path):
    diary = Diary(tmp_path / "history.sqlite")
    diary.live(3 * DAY, step=100)
    diary.file.note("map", "an old one")
    diary.live(100, staleness=3.0, step=100)
    diary.live(13 * DAY, step=100)
    points = diary.points()
    assert diary.time - points[0]["time"] == pytest.approx(14 * DAY, abs=600)
    assert sum(x["failed"] for x in points) == pytest.approx(14 * DAY / 100, abs=5)
    assert max(x["parts"][0]["seconds"] for x in points) == 3.0
    assert {round(x["served_rate"], 6) for x in points} == {9}
    assert len(diary.points(3600)) in (36, 37)
    diary.file.close()
    again = HistoryFile(tmp_path / "history.sqlite", 50, lambda: diary.time)
    assert [x["message"] for x in again.read("", 0, ())["events"]] == ["an old one"]


def test_it_stays_within_its_size_and_the_oldest_go(tmp_path):
    diary = Diary(tmp_path / "history.sqlite", megabytes=0.5)
    diary.live(DAY)
    points = diary.points()
    assert (tmp_path / "history.sqlite").stat().st_size <= 500_000
    assert (
        diary.time - points[-1]["time"] < 20
        and DAY / 5 < diary.time - points[0]["time"] < DAY / 1.5
    )


def test_a_damaged_file_is_set_aside(tmp_path):
    (tmp_path / "history.sqlite").write_text("no database" * 100)
    diary = Diary(tmp_path / "history.sqlite")
    diary.live(30)
    assert len(diary.points()) == 3 and len(list(tmp_path.glob("*.damaged-*"))) == 1


@pytest.mark.parametrize(
    ("megabytes", "words"), [(50, "cannot be written"), (0, "keeps no history")]
)
def test_with_no_file_it_says_why(tmp_path, megabytes, words):
    (tmp_path / "folder").touch()
    diary = Diary(tmp_path / "folder" / "history.sqlite", megabytes)
    diary.live(30)
    with pytest.raises(FleetError, match=words):
        diary.points()
