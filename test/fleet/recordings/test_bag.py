"""A bag gives all of it that is sound, and says what is not."""

import random
import sys
from importlib.machinery import ModuleSpec
from types import SimpleNamespace

import pytest
from bags import write_bag

from roboalloc_ros.errors import FleetError, ProblemError
from roboalloc_ros.fleet.recordings.bag import Bag

TYPE = "std_msgs/msg/String"
FRAMES = [(n / 10, "/image", TYPE, b"\0\1" + random.Random(n).randbytes(300)) for n in range(100)]
RAW = [each[3] for each in FRAMES]


def contents(bag):
    return [record.raw for _, record in bag.messages()]


@pytest.fixture(autouse=True)
def without_rosbag2(monkeypatch):
    monkeypatch.setitem(sys.modules, "rosbag2_py", None)


@pytest.mark.parametrize(
    "options", [{}, {"compression": "ZSTD"}, {"compression": "LZ4"}, {"use_chunking": False}]
)
def test_a_whole_bag_has_no_fault_and_one_cut_anywhere_gives_its_start(options, tmp_path):
    path = write_bag(tmp_path / "run.mcap", FRAMES, **options)
    bag, whole = Bag(path), path.read_bytes()
    assert (contents(bag), bag.faults, bag.types) == (RAW, [], {"/image": TYPE})
    assert bag.seconds == pytest.approx(9.9)
    counts = []
    for size in [*range(3000, len(whole), 613), len(whole) - 1]:
        path.write_bytes(whole[:size])
        bag = Bag(path)
        counts.append(bag.counts["/image"])
        assert (contents(bag), bag.faults) == (RAW[: counts[-1]], [f"{path} is cut off"])
    assert counts == sorted(counts)
    assert counts[-1] == len(RAW)


def test_a_bag_that_is_cut_within_its_only_chunk_gives_the_whole_messages(tmp_path):
    path = write_bag(tmp_path / "run.mcap", FRAMES, chunk_size=10**6, enable_crcs=False)
    whole = path.read_bytes()
    path.write_bytes(whole[: whole.index(RAW[40]) + 100])
    assert contents(Bag(path)) == RAW[:40]


@pytest.mark.parametrize("compression", ["NONE", "ZSTD"])
def test_damage_costs_only_its_own_chunks_and_leaves_the_rate_true(compression, tmp_path):
    path = write_bag(tmp_path / "run.mcap", FRAMES, compression)
    whole, chance = path.read_bytes(), random.Random(1)
    for place in range(150, len(whole) - 20, 499):
        path.write_bytes(whole[:place] + chance.randbytes(200) + whole[place + 200 :])
        bag = Bag(path)
        read = contents(bag)
        assert read == [each for each in RAW if each in read]
        assert len(read) >= len(RAW) - 14
        assert len(read) == len(RAW) or "is damaged after byte" in bag.faults[0]
        assert (len(read) - 1) / bag.seconds == pytest.approx(10, rel=0.03)


def test_a_folder_is_read_in_order_and_a_missing_file_is_named(tmp_path):
    for number in (0, 2, 10):
        write_bag(tmp_path / f"run_{number}.mcap", FRAMES[number * 5 : number * 5 + 5])
    assert contents(Bag(tmp_path)) == RAW[:5] + RAW[10:15] + RAW[50:55]
    listing = "rosbag2_bagfile_information: {relative_file_paths: [run_0.mcap, run_1.mcap]}"
    (tmp_path / "metadata.yaml").write_text(listing)
    assert Bag(tmp_path / "metadata.yaml").faults == [f"{tmp_path / 'run_1.mcap'} is missing"]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (None, "No such file"),
        (b"", "is no ROS 2 bag"),
        (b"#ROSBAG V2.0", "is no ROS 2 bag"),
        (b"\x89MCAP0\r\n\1", "no message to play; .* is cut off"),
        (b"\x28\xb5\x2f\xfd....", "ros2 bag convert"),
        (b"SQLite format 3\0", "without rosbag2_py; source ROS 2, or record as MCAP"),
    ],
)
def test_what_cannot_be_read_at_all_is_a_clear_error(content, words, tmp_path):
    if content is not None:
        (tmp_path / "run").write_bytes(content)
    with pytest.raises((ProblemError, FleetError), match=words):
        Bag(tmp_path / "run")


def test_with_no_reader_it_names_the_extra(tmp_path, monkeypatch):
    path = write_bag(tmp_path / "run.mcap", FRAMES)
    monkeypatch.setitem(sys.modules, "mcap", None)
    with pytest.raises(FleetError, match=r'pip install "\.\[bags\]"'):
        Bag(path)


def as_rosbag2(monkeypatch, readable, ending=None):
    """`rosbag2_py` has no wheel. This has the methods and errors of its `_reader.cpp`."""

    class SequentialReader:
        def open(self, storage, converter):
            self.left = [("/own", raw, 10**8 * n) for n, raw in enumerate(RAW[:readable])]

        def get_all_topics_and_types(self):
            return [SimpleNamespace(name="/own", type=TYPE)]

        def get_metadata(self):
            return SimpleNamespace(message_count=len(RAW))

        def has_next(self):
            if ending and not self.left:
                raise RuntimeError(ending)
            return bool(self.left)

        def read_next(self):
            return self.left.pop(0)

    module = SimpleNamespace(
        __spec__=ModuleSpec("rosbag2_py", None),
        SequentialReader=SequentialReader,
        StorageOptions=lambda uri, storage_id: None,
        ConverterOptions=lambda given, wanted: None,
    )
    monkeypatch.setitem(sys.modules, "rosbag2_py", module)


@pytest.mark.parametrize(
    ("readable", "ending", "faults"),
    [
        (100, None, []),
        (60, None, ["is damaged: 60 of its 100 messages can be read"]),
        (60, "malformed", ["is damaged after 60 messages (malformed)"]),
    ],
)
def test_ros_reads_where_it_can_and_its_silent_end_is_told(
    readable, ending, faults, tmp_path, monkeypatch
):
    as_rosbag2(monkeypatch, readable, ending)
    bag = Bag(path := write_bag(tmp_path / "run.mcap", FRAMES))
    assert (bag.counts, bag.faults) == ({"/own": readable}, [f"{path} {x}" for x in faults])


def test_a_cut_off_file_goes_to_mcap_even_beside_ros(tmp_path, monkeypatch):
    as_rosbag2(monkeypatch, 0, "could not read the summary")
    path = write_bag(tmp_path / "run.mcap", FRAMES)
    path.write_bytes(path.read_bytes()[:-20])
    assert contents(Bag(path)) == RAW
