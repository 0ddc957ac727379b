"""Small problems whose best plans have plain reasons."""

# All on the fog: 1.01 s in, 0.2 s of work, 0.01 s back.
PAIR = """
objective: time
machines: {pi: {tier: robot}, fog: {tier: fog}, cloud: {tier: cloud}}
links:
  - {between: [pi, fog], latency: 10 ms, bandwidth: 1 MB/s}
  - {between: [fog, cloud], latency: 100 ms, bandwidth: 1 MB/s}
algorithms:
  grab: {runtime: 0, output: 1 MB, allowed: requester}
  find: {after: grab, runtime: {robot: 9, fog: 0.1, cloud: 0.1}, output: 5 MB, resident: 1 MB}
  name: {after: find, runtime: {robot: 9, fog: 0.1, cloud: 0.1}}
"""
