version: 1
objective: time
queueing: true
machines:
  fog: {tier: fog, memory: 16 GB, cores: 2.0, bandwidth: 1 Gbit/s, background: 1 GB}
  pi-01: {tier: robot, type: pi4, memory: 4 GB, reserved: 400 MB, in_flight: 2, cores: 2.0, bandwidth: 2.2216 Gbit/s}
links:
  - {from: fog, to: pi-01, latency: 280.9 us, bandwidth: 2.2216 Gbit/s}
  - {from: pi-01, to: fog, latency: 280.9 us, bandwidth: 1.0624 Gbit/s}
radios:
  hall: {shared_by: [pi-01], bandwidth: 50 Mbit/s}
algorithms:
  first:
    run: copy:copy
    runtime: {fog: 169.3 us, pi-01: 166.9 us}
    input: 9 B
    output: 9 B
    resident: 6.385664 MB
    allowed: [fog]
    sample: time:time
    subscribe: {topic: in, type: std_msgs/msg/String, max_age: 5 s}
    workers: auto
    state: none
    cpu: {fog: 30.9 us, pi-01: 24.3 us}
    compress: jpeg
  second:
    run: copy:copy
    after: [first]
    runtime: {fog: 145.6 us, pi-01: 140 us}
    output: 9 B
    resident: 6.352896 MB
    publish: {topic: out, type: std_msgs/msg/String}
    cpu: {fog: 18 us, pi-01: 17.2 us}
    standby: "off"
plan:
  first: fog
  second: requester
staffing:
  first: {fog: 1}
