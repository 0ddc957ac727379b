"""How often a link can take a frame."""

from roboalloc_ros.fleet.robot.pacing.link_turn import LinkTurn
from roboalloc_ros.fleet.robot.pacing.timing import TimeSpent

PERIOD = 1 / 15


def test_a_link_that_recovers_from_a_deep_fade_soon_takes_every_frame_again():
    link, now = LinkTurn(), 0.0

    def send(transit, until):
        nonlocal now
        while not until():
            interval = max(link.seconds, PERIOD)
            link.hear(now, now + transit, TimeSpent(0.03, 0.0, transit, {}), interval)
            now += max(interval, transit)

    send(0.04, lambda: now > 3)
    send(0.6, lambda: link.seconds > 0.5)
    recovered = now
    send(0.04, lambda: link.seconds <= PERIOD)
    assert now - recovered < 2
