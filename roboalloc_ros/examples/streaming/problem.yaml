# Nothing is declared: the fleet measures runtimes, links and the cameras' rates.
algorithms:
  detect:
    run: roboalloc_ros.examples.streaming.stages:detect
    sample: roboalloc_ros.examples.streaming.stages:frame
    subscribe: {topic: image, type: sensor_msgs/msg/Image}
    publish: {topic: found, type: geometry_msgs/msg/PointStamped}
