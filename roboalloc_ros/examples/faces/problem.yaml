# Face recognition, after the paper. Runtimes, sizes and links are left to the fleet to measure.
version: 1
machines:
  pi1: &pi {tier: robot, type: pi4, memory: 4 GB, reserved: 400 MB}
  pi2: *pi
  pi3: *pi
  fog: {tier: fog}
  cloud: {tier: cloud}
algorithms:
  build:
    run: roboalloc_ros.examples.faces.algorithms:build
    sample: roboalloc_ros.examples.faces.photos:sample_photos
  store:
    after: [build]
    run: roboalloc_ros.examples.faces.algorithms:store
  load:
    after: [store]
    run: roboalloc_ros.examples.faces.algorithms:load
  decompress:
    run: roboalloc_ros.examples.faces.algorithms:decompress
    sample: roboalloc_ros.examples.faces.photos:sample_query
  extract:
    after: [decompress]
    run: roboalloc_ros.examples.faces.algorithms:extract
  match:
    after: [load, extract]
    run: roboalloc_ros.examples.faces.algorithms:match
  identify:
    after: [match]
    run: roboalloc_ros.examples.faces.algorithms:identify
