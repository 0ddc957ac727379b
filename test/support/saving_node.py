"""It saves as it ends, as a mapper does, and needs no ROS: `FOLDER HABIT [SECONDS]`."""

import os
import signal
import sys
import time
from pathlib import Path

folder, habit = Path(sys.argv[1]), sys.argv[2]
heard = []
signal.signal(signal.SIGINT, lambda *_: heard.append("SIGINT"))
if habit == "deaf":
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
(folder / "starting").write_text(str(os.getpid()))
(folder / "starting").rename(folder / "pid")
deadline = time.monotonic() + 120
while not (heard and habit == "saves") and time.monotonic() < deadline:
    time.sleep(0.01)
time.sleep(float(sys.argv[3]) if sys.argv[3:] else 0.1)
(folder / "saved").write_text(" ".join(heard))
print("the map is saved")
