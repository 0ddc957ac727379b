"""A call that is sent again gets the answer that was kept."""

from roboalloc_ros.fleet.robot.reply_cache import ReplyCache
from roboalloc_ros.fleet.wire.replies import Reply


def test_a_large_answer_is_kept_for_a_repeated_call_but_not_for_good():
    runs, timers, replies = [], [], []

    def begin(respond):
        runs.append(respond)
        respond(Reply("ok", results={"same": bytes(10_000_000)}))

    reply_cache = ReplyCache(lambda seconds, function: timers.append(function))
    for _ in range(2):
        reply_cache.call("id", False, begin, replies.append)
    assert (len(runs), len(replies)) == (1, 2)
    timers.pop()()
    reply_cache.call("id", False, begin, replies.append)
    assert len(runs) == 2
