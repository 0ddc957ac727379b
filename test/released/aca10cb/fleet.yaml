version: 1
machines:
  pi-01: {tier: robot, type: pi4, memory: 4 GB, reserved: 400 MB}
  fog: {tier: fog, memory: 16 GB}
algorithms:
  first:
    run: copy:copy
    sample: time:time
    subscribe: {topic: in, type: std_msgs/msg/String}
  second:
    after: first
    run: copy:copy
    publish: {topic: out, type: std_msgs/msg/String}
