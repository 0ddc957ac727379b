"""Packing and unpacking with no copies give what the library gives."""

import random

import msgpack
import pytest

from roboalloc_ros.fleet.wire import splicing


def some_value(chance, depth=0):
    """The value as the library takes it, and as `pieces_of` does."""
    kind = chance.randrange(6 if depth < 3 else 3)
    if kind == 0:
        return (chance.choice([None, 1.5, -7, "text" * chance.choice([1, 3000])]),) * 2
    if kind in (1, 2):
        data = chance.randbytes(chance.choice([3, 5000, splicing.LARGE - 1, splicing.LARGE]))
        return data, splicing.binary(data)
    plain, spliced = zip(*(some_value(chance, depth + 1) for _ in range(3)), strict=True)
    if kind == 3:
        return list(plain), list(spliced)
    if kind == 4:
        return dict(enumerate(plain)), dict(enumerate(spliced))
    whole = msgpack.ExtType(5, msgpack.packb(plain))
    return whole, splicing.extension(5, splicing.pieces_of(spliced))


def as_extension(code, data):
    return msgpack.ExtType(code, bytes(data))


@pytest.mark.parametrize("seed", range(40))
def test_the_bytes_and_the_values_are_the_librarys(seed):
    plain, spliced = some_value(random.Random(seed))
    blob = b"".join(splicing.pieces_of(spliced))
    assert blob == msgpack.packb(plain)
    assert splicing.unpacked(blob, as_extension) == plain


def test_a_large_buffer_is_not_copied():
    data = bytes(splicing.LARGE)
    pieces = splicing.pieces_of({"a": splicing.extension(1, [data]), "b": 2})
    assert any(piece is data for piece in pieces)
    blob = b"".join(pieces)
    assert splicing.unpacked(blob, lambda code, view: view.obj)["a"] is blob


@pytest.mark.parametrize("change", [lambda b: b[:-1], lambda b: b[:-9], lambda b: b + b"\x01"])
def test_a_value_of_the_wrong_length_is_refused(change):
    with pytest.raises(ValueError, match=r"incomplete|extra"):
        splicing.unpacked(change(msgpack.packb([bytes(splicing.LARGE), 1])), as_extension)
