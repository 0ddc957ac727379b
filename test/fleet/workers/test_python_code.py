"""What could never be called is refused beforehand, and nothing else is."""

import functools
import sys
from types import SimpleNamespace

import pytest

from roboalloc_ros import Algorithm
from roboalloc_ros.fleet.workers.python_code import check_callable, values_made
from roboalloc_ros.model.parts import Sample

FED = {"sample": Sample("m:f")}


def yielding():
    yield 1


async def streaming():
    yield 1
    yield 2


def supplied(function):
    return functools.wraps(function)(lambda image: function(image, "model"))


class Needy:
    def __init__(self, weights): ...

    def __call__(self, image): ...


def check(monkeypatch, code, keys):
    monkeypatch.setitem(sys.modules, "users", SimpleNamespace(code=code))
    check_callable(Algorithm("it", run="users:code", **keys))


@pytest.mark.parametrize(
    ("code", "keys", "words"),
    [
        (yielding, {}, "it yields"),
        (streaming, {}, "it yields"),
        (lambda: 0, FED, r"called with its input, but takes \(\)"),
        (lambda one: 0, {"after": ("a", "b")}, "called with a, b, but"),
        (lambda image, limit: 0, FED, "missing a required argument: 'limit'"),
        (lambda image: 0, {"params": {"limt": 1}}, "unexpected keyword argument 'limt'"),
        (Needy, {}, "missing a required argument: 'weights'"),
        (Needy, {"params": {"weights": 1}, "after": ("a", "b")}, "too many"),
    ],
)
def test_code_that_would_always_fail_is_refused(monkeypatch, code, keys, words):
    with pytest.raises(TypeError, match=words):
        check(monkeypatch, code, keys)


def test_code_that_may_work_passes(monkeypatch):
    fine = [
        (lambda: 0, {}),
        (lambda given: 0, {}),
        (lambda given, earlier, limit: 0, {"after": ("a",), "params": {"limit": 1}}),
        (supplied(lambda image, model: 0), FED),
        (Needy, {"params": {"weights": 1}, **FED}),
        (max, FED),
    ]
    assert [check(monkeypatch, *each) for each in fine] == [None] * len(fine)


def test_samples_may_be_made_asynchronously():
    assert list(values_made(streaming())) == [1, 2]
