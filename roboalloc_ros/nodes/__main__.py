import sys

from roboalloc_ros.nodes.process import main

sys.exit(main(sys.argv.pop(1)))
