"""Colour and depth of one instant belong together, however they arrive."""

import random

import pytest

from roboalloc_ros.fleet.robot.topics.pairing import Pairing

MS = 1_000_000


@pytest.mark.parametrize("seed", range(10))
def test_every_instant_that_all_topics_have_is_paired_once(seed):
    rng, topics = random.Random(seed), ("colour", "depth", "info")
    lateness = {topic: rng.randrange(20) for topic in topics}
    sent = [(topic, stamp) for stamp in range(200) for topic in topics if rng.random() < 0.8]
    pairing = Pairing(topics, 0, lambda: 0.0)
    arriving = sorted(sent, key=lambda each: each[1] + lateness[each[0]])
    sets = [found for topic, stamp in arriving if (found := pairing.add(topic, stamp, stamp))]
    whole = [stamp for stamp in range(200) if all((topic, stamp) in sent for topic in topics)]
    assert sets == [dict.fromkeys(topics, stamp) for stamp in whole]


def test_a_tolerance_takes_the_nearest_and_none_beyond_it():
    pairing = Pairing(("colour", "depth"), 0.02, lambda: 0.0)
    for stamp in (0, 33, 66):
        assert pairing.add("colour", stamp * MS, stamp) == {}
    assert pairing.add("depth", 45 * MS, 45) == {"colour": 33, "depth": 45}
    assert pairing.add("depth", 87 * MS, 87) == {}


@pytest.mark.parametrize(
    ("topics", "words"),
    [
        (["colour"], "nothing comes on depth to pair with"),
        (["colour", "depth"], "the stamps of colour and depth are 7 ms apart"),
    ],
)
def test_it_says_why_nothing_is_paired(topics, words):
    time = 0.0
    pairing = Pairing(("colour", "depth"), 0, lambda: time)
    for number in range(30):
        assert pairing.fault() == "" or number > 20
        time = number / 10
        for index, topic in enumerate(topics):
            pairing.add(topic, (100 * number + 7 * index) * MS, None)
    assert words in pairing.fault()
