"""Problem files that the tests of the reader, the writer and the schema share."""

CLEAN = """\
version: 1
machines:
  pi1: {tier: robot, type: pi4, memory: 4000000000, reserved: 400000000}
  fog: {tier: fog}
links:
  - {between: [pi1, fog], latency: 0.004, bandwidth: 12500000}
algorithms:
  kamera_süd:
    input: 60000
    runtime: {robot: 0.009, fog: 0.001}
    allowed: [robot]
  match:
    after: [kamera_süd]
    runtime: {robot: 0.009, fog: 0.001}
"""

EVERY_KEY = """\
objective: time
dispatch: pull
max_load: 70%
machines:
  pi1: {tier: robot, type: pi4, memory: 4 GiB, reserved: 1 MB, slots: 2, needs: [show],
        deadline: 2 s, rate: 10 Hz}
  mist: {tier: dew, memory: unlimited}
links:
  - {from: pi1, to: mist, latency: 4.1 ms, bandwidth: 40 Mbit/s}
  - {from: mist, to: pi1, latency: 5 ms}
algorithms:
  decode:
    run: my_pkg.vision:Decoder
    params: {gain: 1e-3, fast: true, size: [640, 480], serial: "007", classes: {0: cat}, roi: null}
    sample: {files: "frames/*.npy"}
    subscribe: {topic: camera/image_raw, type: sensor_msgs/msg/Image}
    runtime: 9 ms
    input: 60 kB
    output: 590 kB
    allowed: [requester, pi4]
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
    runtime: {pi1: 1 s, dew: 20 ms}
    memory: 15 MB
    resident: 80 MB
    data: {size: 2 MB, from: mist}
    timeout: 1 min
    memory_limit: 1 GB
    profile: false
  show:
    run: show:show
    after: [detect, decode]
    runtime: {robot: 0}
    sample: live
    publish: {topic: boxes, type: my_pkg/msg/Boxes}
    repeatable: false
plan: {decode: requester, detect: a_machine_since_removed}
"""


def changed(old, new, text=CLEAN):
    assert old in text
    return text.replace(old, new, 1)
