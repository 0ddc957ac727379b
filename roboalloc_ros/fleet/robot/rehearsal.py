"""A robot tries new versions on a copy of its real input, and publishes nothing of it."""

from collections.abc import Callable, Collection, Iterator, Mapping

from roboalloc_ros.fleet.base.identity import Identity, changed_between
from roboalloc_ros.fleet.base.loop import Loop
from roboalloc_ros.fleet.base.versions import downstream_of
from roboalloc_ros.fleet.health.notices import Notices
from roboalloc_ros.fleet.profiling.samples import Samples, input_of, output_of
from roboalloc_ros.fleet.robot.lineup import TopicMessage
from roboalloc_ros.fleet.robot.requests.attempt import Attempt
from roboalloc_ros.fleet.robot.requests.pipeline import Pipeline, pipelines_of
from roboalloc_ros.fleet.robot.requests.query import Query
from roboalloc_ros.fleet.robot.topics.queued_messages import is_gathered
from roboalloc_ros.fleet.robot.topics.task_inputs import TaskInputs
from roboalloc_ros.fleet.robot.topics.topic_results import TopicResults
from roboalloc_ros.fleet.wire import replies
from roboalloc_ros.fleet.wire.framing import Blob
from roboalloc_ros.fleet.wire.replies import Reply
from roboalloc_ros.model.parts import listed

_TASK = "a rehearsal"
_INPUT_SECONDS = 3.0  # for a new subscription to be discovered; after that a sample will do
_LOOK_SECONDS = 0.05
_TRIES = 3  # one frame may be bad, or one parcel lost
_TIMEOUT_SECONDS = 120.0  # a copy with state loads within it


class Rehearsal:
    """The algorithms that differ from `old` run with all around them that a second run cannot harm.

    A sample of its output stands for an algorithm that must not see a frame twice. The `left_out`
    are tried by another robot. Once it `is_over`, it has a `fault`, or has passed. `untried` are
    those for which there was no input. That is a fault only for an algorithm that is `served`
    now, on a topic that is not.
    """

    def __init__(
        self,
        old: Identity,
        me: Identity,
        left_out: Collection[str],
        served: Collection[str],
        loop: Loop,
        samples: Samples,
        send: Callable[[Pipeline, Query], None],
    ) -> None:
        self.is_over, self.fault, self.untried = False, "", list[str]()
        self._me = me
        self._new, self._served = changed_between(old, me), served
        changed = {*self._new, *_resubscribed(old, me)} - {*left_out}
        self._changed = me.problem.needed_by(me.name) & changed
        self._loop = loop
        self._samples = samples
        self._send = send
        self._notices = Notices(me.name, loop.now)
        self._names = self._to_run()
        self._inputs = [
            TaskInputs(
                me,
                each._replace(followed=(), algorithms=names, results=()),
                loop.now,
                self._notices,
            )
            for each in pipelines_of(me)
            if not each.is_stream and (names := tuple(filter(self._names.count, each.algorithms)))
        ]
        self._called: dict[str, Blob] = {}
        self._tries, self._began = 0, loop.now()
        loop.later(0, self._look)

    def receive(self, message: TopicMessage) -> None:
        for each in (x for x in self._inputs if message.topic in x.sources):
            each.receive(*message)

    def hear_call(self, inputs: Mapping[str, Blob]) -> None:
        algorithms = self._me.problem.algorithms
        self._called |= {
            n: x for n, x in inputs.items() if n in self._names and not algorithms[n].subscribe
        }

    def _to_run(self) -> list[str]:
        problem = self._me.problem
        wanted = problem.needed_by(self._me.name).intersection(
            downstream_of(self._changed, problem)
        )
        for name in reversed(problem.order):
            if name in wanted and self._may_run(name):
                wanted |= {*problem.algorithms[name].after}
        return [name for name in problem.order if name in wanted and self._may_run(name)]

    def _may_run(self, name: str) -> bool:
        """Not after a new stream, which may well publish nothing for its one sample."""
        algorithms = self._me.problem.algorithms
        algorithm = algorithms[name]
        if any(each in self._new and algorithms[each].is_stream for each in algorithm.after):
            return False
        if name in self._new:
            return algorithm.profile and name in self._changed
        return algorithm.profile and algorithm.may_run_twice and algorithm.may_be_dealt

    def _look(self) -> None:
        is_late = self._loop.now() - self._began > _INPUT_SECONDS
        if self.is_over:
            return
        if not (is_late or all(map(_has_all_topics, self._inputs))):
            self._loop.later(_LOOK_SECONDS, self._look)
            return
        inputs, followed, names = self._gather(may_use_samples=is_late)
        if len(names) < len(self._names) and not is_late:
            self._loop.later(_LOOK_SECONDS, self._look)
            return
        self.untried = sorted(self._changed.difference(names))
        self.fault = self._missing_topic()
        if self.fault or self._changed.isdisjoint(names):
            self.is_over = True
            return
        self._tries += 1
        query = Query(inputs, lambda reply: None, followed, _TIMEOUT_SECONDS, ended=self._on_reply)
        self._send(Pipeline(_TASK, tuple(names), self._results_of(names), tuple(followed)), query)

    def _gather(self, may_use_samples: bool) -> tuple[dict[str, Blob], dict[str, Blob], list[str]]:
        """The inputs, the samples of outputs, and the algorithms that lack neither."""
        real = dict(self._called)
        for each in filter(_has_all_topics, self._inputs):
            real |= each.sample()
        inputs, followed, names = dict[str, Blob](), dict[str, Blob](), list[str]()
        for name in self._names:
            algorithm = self._me.problem.algorithms[name]
            sample = self._samples.first(input_of(name)) if name not in real else None
            given = real.get(name, sample if may_use_samples or algorithm.is_stream else None)
            outside = [each for each in algorithm.after if each not in names]
            earlier = {x: self._samples.first(output_of(x)) for x in outside if x not in self._new}
            has_input = given is not None or not (algorithm.declares_input or sample is not None)
            if has_input and all(earlier.get(each) is not None for each in outside):
                names.append(name)
                inputs |= {name: given} if given is not None else {}
                followed |= {each: blob for each, blob in earlier.items() if blob is not None}
        return inputs, followed, names

    def _missing_topic(self) -> str:
        """A misspelt topic would stop a task that works. A sensor that is off stops nothing."""
        for name in self._changed.intersection(self._served):
            for topic in listed(self._me.problem.algorithms[name].subscribe):
                takers = [each for each in self._inputs if topic.topic in each.sources]
                is_heard = not takers or any(topic.topic in each.heard for each in takers)
                if not (is_heard or topic.topic in self._served or is_gathered(topic)):
                    return f"nothing has come on {topic.topic}, which {name} takes"
        return ""

    def _results_of(self, names: list[str]) -> tuple[str, ...]:
        problem = self._me.problem
        last = (n for n in names if set(names).isdisjoint(problem.successors[n]))
        return tuple(dict.fromkeys((*last, *(n for n in names if problem.algorithms[n].publish))))

    def _on_reply(self, reply: Reply, attempt: Attempt | None) -> None:
        if reply.code == replies.NO_PLAN:
            self.untried, self.fault = sorted(self._changed), ""
        else:
            self.fault = self._refusal(reply.results) if reply.code == replies.OK else reply.message
        if self.fault and self._tries < _TRIES and reply.seconds < _TIMEOUT_SECONDS:
            self._loop.later(_LOOK_SECONDS * _TRIES, self._look)
        else:
            self.is_over = True

    def _refusal(self, results: Mapping[str, Blob]) -> str:
        """Why a result could not go on its topic."""
        topics = TopicResults(self._me, self._notices, lambda topic, message: None)
        algorithms = self._me.problem.algorithms
        frames = {name: x for name, x in results.items() if not algorithms[name].is_stream}
        if topics.publish(frames, dict.fromkeys(frames)):
            return ""
        return next(x.message for x in self._notices.findings() if x.kind == "result_refused")


def _has_all_topics(inputs: TaskInputs) -> bool:
    sampled = inputs.sources.keys() - inputs.queued.gathered.keys()
    return sampled <= inputs.heard.keys() and inputs.are_complete()


def _resubscribed(old: Identity, new: Identity) -> Iterator[str]:
    """The algorithms with other topics. Their copies may stay, but the change needs a try too."""
    for name, algorithm in new.problem.algorithms.items():
        before = old.problem.algorithms.get(name, algorithm)
        if (before.subscribe, before.publish) != (algorithm.subscribe, algorithm.publish):
            yield name
