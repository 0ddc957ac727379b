"""What a hosted node, and the algorithm after it, are profiled on."""

from hosted import node_keys
from virtual_network import VirtualNetwork

from roboalloc_ros import loads
from roboalloc_ros.fleet.link.messenger import Messenger
from roboalloc_ros.fleet.profiling.samples import Samples
from roboalloc_ros.fleet.wire import codec

FILE = f"algorithms: {{see: {{{node_keys('Plain')}}}, aim: {{run: 'm:f', after: see}}}}"


def test_a_node_waits_for_an_input_and_the_next_algorithm_for_a_result():
    network = VirtualNetwork()
    messenger = Messenger(network.loop, network.channel("pi"), "")
    samples = Samples(loads(FILE, live=True), network.loop, messenger)
    assert samples.missing("see") == ["input:see"]
    for result in (None, 7):
        samples.add("output:see", codec.encode(result))
    assert (samples.count("output:see"), samples.arguments("aim", 0)) == (1, [codec.encode(7)])
