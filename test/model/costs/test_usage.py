"""The memory that a plan takes on each machine."""

from round_figures import fleet

from roboalloc_ros import loads
from roboalloc_ros.model.evaluation import evaluate


def test_relays_hold_stored_data_once_unless_they_host_it():
    on_far = evaluate(fleet(), {"see": "cloud", "left": "cloud", "right": "far"}).machine_memory
    assert (on_far["fog"], on_far["near"], on_far["far"]) == (50, 1040 + 50, 40 + 50 + 70)
    copied = evaluate(fleet(), {"see": "cloud", "left": "cloud", "right": "requester"})
    assert (copied.machine_memory["fog"], copied.machine_memory["near"]) == (50, 1040 + 50 + 70)


def test_a_host_holds_a_copy_for_each_robot_where_state_is_the_robots():
    def memory(state, host):
        problem = loads(f"""
            machines: {{a: {{tier: robot}}, b: {{tier: robot}}, fog: {{tier: fog}}}}
            links: [{{between: [a, fog]}}, {{between: [b, fog]}}]
            algorithms: {{track: {{runtime: 1, resident: 100, state: {state}}}}}""")
        return evaluate(problem, {"track": host}).machine_memory

    assert memory("none", "fog") == {"a": 0, "b": 0, "fog": 100}
    assert memory("robot", "fog") == {"a": 0, "b": 0, "fog": 200}
    assert memory("robot", "requester") == {"a": 100, "b": 100, "fog": 0}
