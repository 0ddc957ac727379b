# Both algorithms take the same camera. Without `tasks` they would be one task, and every
# obstacle would wait for a caption.
machines:
  rover: {tier: robot}
  fog: {tier: fog}
algorithms:
  detect:
    run: roboalloc_ros.examples.two_tasks.stages:detect
    sample: roboalloc_ros.examples.streaming.stages:frame
    subscribe: {topic: image, type: sensor_msgs/msg/Image}
    publish: {topic: found, type: geometry_msgs/msg/PointStamped}
  caption:
    run: roboalloc_ros.examples.two_tasks.stages:caption
    sample: roboalloc_ros.examples.streaming.stages:frame
    allowed: fog
    subscribe: {topic: image, type: sensor_msgs/msg/Image}
    publish: {topic: caption, type: std_msgs/msg/String}
tasks:
  obstacles: {algorithms: [detect], priority: 1}
  captions: {algorithms: [caption], rate: 1 Hz}
