version: 1
objective: time
dispatch: pull
max_load: 70%
queueing: true
sync: 20 ms
standby: anywhere
recovery: 2 s
x-usual: &usual {tier: robot, type: pi4, memory: 4 GiB}
machines:
  pi1: {<<: *usual, reserved: 310 MB, slots: 1, deadline: 2 s, rate: 2 Hz, in_flight: 2, cores: 4}
  kamera_süd: {<<: *usual, reserved: 270 MB, needs: [detect], rate: 0.5 Hz, in_flight: auto}
  007: {tier: edge, memory: 1 GB, background: 120 MB, needs: [decode]}
  mist: {tier: dew, memory: unlimited, slots: 2, cores: 1.5, bandwidth: 100 Mbit/s}
  cloud: {tier: Cloud}
links:
  - {from: pi1, to: mist, latency: 4.1 ms, bandwidth: 40 Mbit/s}
  - {from: mist, to: pi1, latency: 5 ms, bandwidth: 9 MB/s}
  - {between: [kamera_süd, mist], latency: 7 ms, bandwidth: 25 Mbps}
  - {between: [007, pi1], latency: 1300 us, bandwidth: 90 Mbit/s}
  - {between: [mist, cloud], latency: 23 ms}
radios:
  hall: {shared_by: [pi4, 007], bandwidth: 30 Mbit/s}
algorithms:
  decode:
    run: my_pkg.vision:Decoder
    params: {gain: 1e-3, fast: true, size: [640, 480], serial: "007", classes: {0: cat}, roi: null}
    sample: {files: "frames/*.npy"}
    subscribe:
      - {name: image, topic: camera/compressed, type: sensor_msgs/msg/CompressedImage, decode: true}
      - {topic: camera/depth, type: sensor_msgs/msg/Image, max_age: 200 ms}
      - {topic: map, type: nav_msgs/msg/OccupancyGrid, qos: latched, trigger: false}
    runtime: {robot: 19 ms, pi4: 11 ms, dew: 3 ms}
    input: 60 kB
    output: 590 kB
    memory: 7 MB
    allowed: [requester, dew]
    workers: 2
    cpu: {robot: 30 ms, dew: 5 ms}
    compress: jpeg
    coded:
      input: {size: 21 kB, encode: 2 ms, decode: {robot: 3 ms, dew: 1 ms}}
      output: {size: 240 kB, encode: 3 ms, decode: 1 ms}
      lossy_output: {size: 27 kB, encode: {robot: 4 ms, dew: 1 ms}, decode: 2 ms}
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
    allowed: [dew, cloud]
    workers: auto
    state: none
    standby: servers
    compress: {format: jpeg, quality: 80}
  edges:
    after: [decode, detect]
    node:
      command: [ros2, run, my_pkg, edges]
      feed: {/image: decode}
      result:
        - {name: lines, topic: /edges, type: my_pkg/msg/Lines}
        - {topic: /corners, type: my_pkg/msg/Points}
      silence: 300 ms
    state: robot
    allowed: dew
    runtime: {robot: 37 ms, dew: 13 ms, cloud: 6 ms}
    output: 31 kB
    memory: 23 MiB
  show:
    run: show:show
    after: [detect, edges]
    runtime: 2 ms
    allowed: requester
    output: 140 B
    resident: 3 MB
    sample: live
    publish:
      - {topic: boxes, type: my_pkg/msg/Boxes, qos: sensor}
      - {name: count, topic: seen, type: std_msgs/msg/Int32, qos: latched}
    repeatable: false
    standby: off
  steer:
    after: show
    action:
      name: /steer
      type: my_pkg/action/Steer
      command: ros2 run my_pkg steering
      request: {target: show.boxes}
      result: path
    runtime: {cloud: 9 ms}
    output: 2 kB
    state: fleet
plan: {decode: requester, detect: cloud, edges: mist, show: requester, steer: cloud}
routes: {kamera_süd: {detect: mist}}
staffing: {detect: {cloud: 2, mist: 1}}
