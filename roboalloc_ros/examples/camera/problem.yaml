# Each robot's camera triggers the pipeline, and the result appears on that robot's `target`.
version: 1
machines:
  pi1: {tier: robot}
  fog: {tier: fog}
  cloud: {tier: cloud}
algorithms:
  find:
    state: none
    subscribe: {topic: image, type: sensor_msgs/msg/Image}
    node:
      command: python3 -m roboalloc_ros.examples.camera.spotter
      feed: {/image: input}
      result: {topic: /spot, type: geometry_msgs/msg/PointStamped}
    params: {threshold: 200}
  aim:
    after: [find]
    run: roboalloc_ros.examples.camera.aim:aim_at
    params: {field_of_view: 90}
    publish: {topic: target, type: geometry_msgs/msg/PointStamped}
