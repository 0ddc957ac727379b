"""What a node was fed is not taken for its own."""

from roboalloc_ros.fleet.hosting.echoes import AwaitedEchoes

FED, PADDED = b"\0\1\0\0abc", b"\0\1\0\1abc\0"


def test_a_message_is_an_echo_as_often_as_it_was_fed():
    echoes = AwaitedEchoes()
    echoes.expect(FED)
    echoes.expect(FED)
    assert not echoes.is_echo(b"\0\1\0\0other", False)
    assert [echoes.is_echo(PADDED, False) for _ in range(3)] == [True, True, False]


def test_a_latched_one_is_an_echo_whenever_it_comes_back():
    echoes = AwaitedEchoes()
    echoes.expect(FED)
    assert [echoes.is_echo(FED, True) for _ in range(3)] == [True] * 3
