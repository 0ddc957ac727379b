version: 1
objective: time
machines:
  fog: {tier: fog, memory: 16 GB}
  pi-01: {tier: robot, type: pi4, memory: 4 GB, reserved: 400 MB}
links:
  - {from: fog, to: pi-01, latency: 695.8 us, bandwidth: 684.88 Mbit/s}
  - {from: pi-01, to: fog, latency: 695.8 us, bandwidth: 343.2 Mbit/s}
algorithms:
  first:
    run: copy:copy
    runtime: {fog: 152.9 us, pi-01: 880.4 us}
    input: 9 B
    output: 9 B
    resident: 4.313088 MB
    allowed: [fog]
    sample: time:time
    subscribe: {topic: in, type: std_msgs/msg/String}
  second:
    run: copy:copy
    after: [first]
    runtime: {fog: 140 us, pi-01: 141.3 us}
    output: 9 B
    resident: 4.296704 MB
    publish: {topic: out, type: std_msgs/msg/String}
plan:
  first: fog
  second: fog
