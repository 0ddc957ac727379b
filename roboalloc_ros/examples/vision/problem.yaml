# A pretrained classifier on each robot's camera. Its label comes back as a text marker for RViz.
algorithms:
  classify:
    run: roboalloc_ros.examples.vision.classifier:Classifier
    params: {model: microsoft/resnet-50}    # a name on the Hugging Face hub, or a folder
    state: none
    compress: jpeg
    subscribe: {topic: image, type: sensor_msgs/msg/Image}
    publish: {topic: found, type: visualization_msgs/msg/Marker}
