"""A call that is sent again gets the answer that was kept."""

from roboalloc_ros import loads
from roboalloc_ros.fleet.dispatch.reply_cache import ReplyCache
from roboalloc_ros.fleet.wire.replies import Reply


def test_a_large_answer_is_kept_for_a_repeated_call_but_not_for_good():
    runs, timers, replies = [], [], []

    def submit(inputs, timeout, respond):
        runs.append(inputs)
        respond(Reply("ok", results={"same": bytes(10_000_000)}))

    problem = loads("algorithms: {same: {run: 'm:same'}}", live=True)
    reply_cache = ReplyCache(problem, submit, lambda seconds, function: timers.append(function))
    for retry in (False, True):
        reply_cache.call("id", retry, {}, 1.0, replies.append)
    assert (len(runs), len(replies)) == (1, 2)
    timers.pop()()
    reply_cache.call("id", True, {}, 1.0, replies.append)
    assert len(runs) == 2
