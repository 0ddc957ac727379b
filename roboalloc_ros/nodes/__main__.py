import signal
import sys

# Until the process has its own handler, Ctrl-C should end it with no traceback.
signal.signal(signal.SIGINT, signal.SIG_DFL)

from roboalloc_ros.nodes.process import main  # noqa: E402

sys.exit(main(sys.argv.pop(1)))
