# As problem.yaml, for a node that offers its work as a service.
version: 1
machines:
  pi1: {tier: robot}
  fog: {tier: fog}
  cloud: {tier: cloud}
algorithms:
  find:
    state: none
    subscribe: {topic: image, type: sensor_msgs/msg/Image}
    service:
      name: /find_spot
      type: roboalloc/srv/ExampleFindSpot
      command: python3 -m roboalloc_ros.examples.camera.finder
      request: {width: input.width, height: input.height, pixels: input.data}
    params: {threshold: 200}
  aim:
    state: none
    after: [find]
    run: roboalloc_ros.examples.camera.aim:Aim
    params: {field_of_view: 90}
    publish: {topic: target, type: geometry_msgs/msg/PointStamped}
