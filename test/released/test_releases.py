"""The comparison itself: an addition passes, and a removal or a change does not."""

import argparse

import pytest
from releases import fields_of, losses
from static_interface import _arguments, _signature


@pytest.mark.parametrize(
    ("current", "lost"),
    [
        ({"a": {"b": 1.0, "new": 2}, "fields": ["x", "y"], "new": 3}, []),
        ({"a": {}, "fields": ["x", "y"]}, ["/a/b is gone"]),
        ({"a": {"b": 1.001}, "fields": ["x", "y"]}, ["/a/b was 1, and is 1.001"]),
        ({"a": {"b": True}, "fields": ["x", "y"]}, ["/a/b was 1, and is True"]),
        ({"a": {"b": 1}, "fields": ["x", "z"]}, ["/fields/1 was 'y', and is 'z'"]),
        ({"a": {"b": 1}, "fields": ["x"]}, ["/fields was ['x', 'y'], and is ['x']"]),
    ],
)
def test_each_loss_is_named(current, lost):
    assert losses({"a": {"b": 1}, "fields": ["x", "y"]}, current) == lost


@pytest.mark.parametrize(
    ("function", "breaks"),
    [
        (lambda a, b=1, new=0, *, c=2: 0, False),
        (lambda a=0, b=1, c=2: 0, False),
        (lambda a, new=0, b=1, *, c=2: 0, True),
        (lambda a, b=1, *, new, c=2: 0, True),
        (lambda renamed, b=1, *, c=2: 0, True),
        (lambda a, /, b=1, *, c=2: 0, True),
        (lambda a, b, *, c=2: 0, True),
        (lambda a, b=1, *, c=3: 0, True),
        (lambda a, b=1: 0, True),
    ],
)
def test_a_function_may_change_only_so_that_every_old_call_works(function, breaks):
    released = _signature(lambda a, b=1, *, c=2: 0)
    assert bool(losses(released, _signature(function))) == breaks


@pytest.mark.parametrize(
    ("flags", "breaks"),
    [
        ({"--mode": {"choices": ["a", "b", "c"]}, "--new": {}}, False),
        ({"--mode": {"choices": ["a", "b"]}, "--new": {"required": True}}, True),
        ({"--mode": {"choices": ["a", "b"]}, "word": {}}, True),
        ({"--mode": {"choices": ["a", "b"], "default": "a"}}, True),
        ({"--mode": {"choices": ["a"]}}, True),
        ({"--kind": {"choices": ["a", "b"]}}, True),
    ],
)
def test_a_command_may_change_only_so_that_every_old_line_works(flags, breaks):
    def described(flags):
        parser = argparse.ArgumentParser()
        for name, options in flags.items():
            parser.add_argument(name, **options)
        return _arguments(parser)

    released = described({"--mode": {"choices": ["a", "b"]}})
    assert bool(losses(released, described(flags))) == breaks


def test_json_that_varies_is_held_by_its_fields_and_their_kinds():
    released = fields_of({"rows": [{"name": "a", "seconds": 1}]})
    assert losses(released, fields_of({"rows": [{"name": "b", "seconds": 0.5, "new": 1}]})) == []
    assert losses(released, fields_of({"rows": [{"seconds": "1"}]})) == [
        "/.rows[].name is gone",
        "/.rows[].seconds was 'number', and is 'text'",
    ]
