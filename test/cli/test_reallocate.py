"""The words of `roboalloc reallocate`."""

import argparse

import pytest

from roboalloc_ros.cli import reallocate


def pins(words):
    parser = argparse.ArgumentParser()
    reallocate.add_arguments(parser)
    return [(*each.subject, each.host) for each in parser.parse_args(words.split()).pin]


def test_route_pins_and_frees_single_robots_beside_the_fleets_pins():
    assert pins("--route a see=fog hear= --pin see=cloud --route b see=requester") == [
        ("a", "see", "fog"),
        ("a", "hear", ""),
        ("", "see", "cloud"),
        ("b", "see", "requester"),
    ]


@pytest.mark.parametrize(
    ("words", "error"),
    [("--route see=fog", "write ROBOT ALG=HOST"), ("--route a fog", "not of the form ALG=HOST")],
)
def test_a_route_of_another_form_is_refused(words, error, capsys):
    with pytest.raises(SystemExit):
        pins(words)
    assert error in capsys.readouterr().err
