"""A starter ends quietly, however the signals that end it fall."""

from harness import quiet_output

# A closing terminal, or ros2 launch after Ctrl-C, sends one signal on the heels of another.
STARTER = """
import signal
from roboalloc_ros.launching.supervisor import interrupt_on_termination

numbers = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
interrupt_on_termination()
signal.pthread_sigmask(signal.SIG_BLOCK, numbers)
for number in numbers:
    signal.raise_signal(number)
try:
    signal.pthread_sigmask(signal.SIG_UNBLOCK, numbers)
except KeyboardInterrupt:
    for number in numbers:
        signal.raise_signal(number)
    print("cleaned up")
"""


def test_only_the_first_of_several_signals_interrupts_a_starter():
    assert quiet_output(STARTER) == "cleaned up\n"
