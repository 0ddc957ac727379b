# A pretrained classifier on each robot's camera. Its label comes back as a text marker for RViz.
algorithms:
  classify:
    run: roboalloc_ros.examples.vision.classifier:BatchClassifier
    batch: 8
    variants:    # each model is a name on the Hugging Face hub, or a folder
      large: {quality: 2, params: {model: microsoft/resnet-50}}
      small: {quality: 1, params: {model: microsoft/resnet-18}}
    state: none
    compress: jpeg
    subscribe: {topic: image, type: sensor_msgs/msg/Image}
    publish: {topic: found, type: visualization_msgs/msg/Marker}
