version: 1
objective: time
dispatch: pull
max_load: 70%
x-usual: &usual {tier: robot, type: pi4, memory: 4 GiB}
machines:
  pi1: {<<: *usual, reserved: 310 MB, slots: 1, deadline: 2 s, rate: 2 Hz}
  kamera_süd: {<<: *usual, reserved: 270 MB, needs: [detect], rate: 0.5 Hz}
  007: {tier: edge, memory: 1 GB}
  mist: {tier: dew, memory: unlimited, slots: 2}
  cloud: {tier: Cloud}
links:
  - {from: pi1, to: mist, latency: 4.1 ms, bandwidth: 40 Mbit/s}
  - {from: mist, to: pi1, latency: 5 ms, bandwidth: 9 MB/s}
  - {between: [kamera_süd, mist], latency: 7 ms, bandwidth: 25 Mbps}
  - {between: [007, pi1], latency: 1300 us, bandwidth: 90 Mbit/s}
  - {between: [mist, cloud], latency: 23 ms}
algorithms:
  decode:
    run: my_pkg.vision:Decoder
    params: {gain: 1e-3, fast: true, size: [640, 480], serial: "007", classes: {0: cat}, roi: null}
    sample: {files: "frames/*.npy"}
    subscribe: {topic: camera/image_raw, type: sensor_msgs/msg/Image}
    runtime: {robot: 19 ms, pi4: 11 ms, dew: 3 ms}
    input: 60 kB
    output: 590 kB
    memory: 7 MB
    allowed: [requester, dew]
    workers: 2
  detect:
    after: decode
    service:
      name: /detect
      type: my_pkg/srv/Detect
      command: ros2 run my_pkg detector --model "big one.onnx"
      request: {image: decode, header.stamp: input.header.stamp}
      result: boxes
    sample: my_pkg.samples:frames
    subscribe: {topic: "/{robot}/info", type: a/msg/Info, qos: reliable, trigger: false}
    runtime: {robot: 210 ms, dew: 83 ms, cloud: 17 ms}
    output: 1.5 kB
    memory: 15 MB
    resident: 80 MB
    data: {size: 200 kB, from: cloud}
    timeout: 1 min
    memory_limit: 1 GB
    profile: false
  edges:
    after: decode
    run: my_pkg.vision:edges
    runtime: {robot: 37 ms, dew: 13 ms, cloud: 6 ms}
    output: 31 kB
    memory: 23 MiB
  show:
    run: show:show
    after: [detect, edges]
    runtime: 2 ms
    output: 140 B
    resident: 3 MB
    sample: live
    publish: {topic: boxes, type: my_pkg/msg/Boxes, qos: sensor}
    repeatable: false
plan: {decode: requester, detect: cloud, edges: mist, show: requester}
