version: 1
queueing: true
sync: 20 ms
standby: servers
recovery: 1 min
machines:
  pi-01: {tier: robot, type: pi4, memory: 4 GB, reserved: 400 MB, in_flight: 2}
  fog: {tier: fog, memory: 16 GB, background: 1 GB, cores: 2, bandwidth: 1 Gbit/s}
radios:
  hall: {shared_by: robot, bandwidth: 50 Mbit/s}
algorithms:
  first:
    run: copy:copy
    sample: time:time
    subscribe: {topic: in, type: std_msgs/msg/String, max_age: 5 s}
    state: none
    workers: auto
    compress: jpeg
  second:
    after: first
    run: copy:copy
    publish: {topic: out, type: std_msgs/msg/String}
    standby: off
