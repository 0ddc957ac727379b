"""Make a small problem take the paths that otherwise only large ones do."""

from roboalloc_ros.model.transfers import transfer_times
from roboalloc_ros.solver import search
from roboalloc_ros.solver.bounding import costs, layout, relaxation
from roboalloc_ros.solver.exact import open_nodes

LAYOUTS = {
    "unpooled": [(layout, "_CHEAP_PASS", 10**12)],
    "pooled robots": [(layout, "_CHEAP_PASS", -1), (transfer_times, "_FEW_MACHINES", 0)],
    "pooled servers": [
        (layout, "_CHEAP_PASS", -1),
        (layout, "_MOST_SERVER_CELLS", 12),
        (relaxation, "_MOST_CELLS_A_STEP", 0),
        (search, "_NODES_BEFORE_LOCAL_SEARCH", 1),
    ],
    "staged": [
        (search, "_DIRECT_CELLS", 0),
        (search, "_COARSE_NODES", 2),
        (search, "_MOST_COARSE_NODES", 6),
        (open_nodes, "_MOST_BYTES", 0),
    ],
    "averaged and sampled": [
        (layout, "_CHEAP_PASS", -1),
        (search, "_DIRECT_CELLS", 0),
        (search, "MOST_CELLS", 0),
        (search, "_GROUPED_CELLS", 400),
        (search, "_COARSE_NODES", 1),
        (search, "_MOST_COARSE_NODES", 1),
        (costs, "_MOST_EXACT_CELLS", 0),
        (costs, "_MOST_POOL_CELLS", 0),
    ],
}


def use_layout(monkeypatch, name):
    for module, constant, value in LAYOUTS[name]:
        monkeypatch.setattr(module, constant, value)
