"""The plans that a person might make by hand."""

from __future__ import annotations

import numpy as np

from roboalloc_ros.model.arrays import Floats, Ints
from roboalloc_ros.solver.under_load.choices import Choices


def all_local(choices: Choices) -> Ints:
    return choices.everywhere(np.full(len(choices.own), len(choices.tables.machines)))


def single_hosts(choices: Choices) -> Ints:
    """A plan for each server, with all on it that may go there. The rest stays on the robots."""
    servers = _servers(choices)
    plans = np.broadcast_to(servers[:, None, None], (len(servers), *choices.own.shape))
    local = all_local(choices)
    return choices.mended(plans, local) if servers.size else local[None]


def roomiest_hosts(choices: Choices, memory: Floats) -> Ints:
    """The plans of `single_hosts`, with the server of most `memory` first."""
    return single_hosts(choices)[np.argsort(-memory[_servers(choices)], kind="stable")]


def round_robin(choices: Choices) -> Ints:
    """The robots are dealt out to the servers."""
    plans, columns = single_hosts(choices), choices.everyone
    return choices.mended(plans[columns % len(plans), :, columns].T, plans[0])


def _servers(choices: Choices) -> Ints:
    return np.flatnonzero(choices.shared.any(0) & ~choices.tables.is_robot)
