"""Bring a guest's lifecycle nodes to active, unless they or their launch file do it."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from lifecycle_msgs.msg import State, Transition
from lifecycle_msgs.srv import ChangeState, GetState

from roboalloc_ros.nodes.hosting.guest import Guest
from roboalloc_ros.nodes.hosting.patience import wait_a_while
from roboalloc_ros.nodes.hosting.unspun import answers_of, own_client

# Some nodes crash on a transition that another has just made, so they get the first turn.
_OWN_TURN_SECONDS = 1.0
_NEXT = {
    State.PRIMARY_STATE_UNCONFIGURED: ("configure", Transition.TRANSITION_CONFIGURE),
    State.PRIMARY_STATE_INACTIVE: ("activate", Transition.TRANSITION_ACTIVATE),
}
_MOST_STEPS = 12


class Lifecycle:
    """`prepare` is called before a node is configured."""

    def __init__(self, guest: Guest, prepare: Callable[[], None] = lambda: None) -> None:
        self._guest = guest
        self._prepare = prepare
        self._active: dict[str, Any] = {}  # a client that asks for the state of each

    def activate_new(self) -> bool:
        """Returns whether there were any."""
        new = sorted(set(self._guest.offering("change_state")) - self._active.keys())
        for node in new:
            self._activate(node)
            self._active[node] = own_client(self._guest.node, GetState, f"{node}/get_state")
        return bool(new)

    def inactive(self) -> str:
        """A node that had left the active state at the last call; else empty. It never waits."""
        for node, client in self._active.items():
            states = [answer.current_state.id for _, answer in answers_of(client)]
            if states and states[-1] != State.PRIMARY_STATE_ACTIVE:
                return node
            client.handle.send_request(GetState.Request())
        return ""

    def _activate(self, node: str) -> None:
        for _ in range(_MOST_STEPS):
            state = self._state(node)
            if state.id == State.PRIMARY_STATE_ACTIVE:
                return
            wait_a_while(self._guest, _OWN_TURN_SECONDS)
            if state.id in _NEXT and self._state(node).id == state.id:
                self._trigger(node, state)
        raise self._guest.process.fault(f"its node {node} stays {state.label}; see its log")

    def _trigger(self, node: str, state: State) -> None:
        verb, number = _NEXT[state.id]
        if number == Transition.TRANSITION_CONFIGURE:
            self._prepare()
        request = ChangeState.Request(transition=Transition(id=number))
        done = self._guest.call(
            ChangeState, f"{node}/change_state", request, self._guest.idle_seconds
        )
        if not (done and done.success) and self._state(node).id <= state.id:
            raise self._guest.process.fault(
                f"its node {node} stays {state.label}, since it fails to {verb}; check its "
                f"'params', and try 'ros2 lifecycle set {node} {verb}' on it by itself"
            )

    def _state(self, node: str) -> State:
        patience = self._guest.idle_seconds
        if answer := self._guest.call(GetState, f"{node}/get_state", GetState.Request(), patience):
            return answer.current_state
        raise self._guest.process.fault(
            f"its node {node} does not tell its state; see that it spins"
        )
