import sys

from roboalloc_ros.cli.main import main

sys.exit(main())
