"""Links and radios in a simulation. Tasks share each by weight."""

from __future__ import annotations

from roboalloc_ros.simulation.resources import LEFT_OVER, Resource


class PortLane:
    """One task's transfers at a port: one at a time, first come, first served.

    Its own time is behind the clock by what it has `lost` to other lanes. A request never waits
    for itself.
    """

    def __init__(self, port: Port, weight: float) -> None:
        self.port = port
        self.weight = weight
        self.lost = self._free_at = self._began = 0.0
        self._holder: object = None

    def backlog(self, now: float) -> float:
        return max(self._free_at - (now - self.lost), 0.0)

    def take_place(self, now: float, request: object, seconds: float) -> float:
        """For a transfer of these `seconds`. Returns when its turn comes, in the lane's time."""
        own_time = now - self.lost
        start = self._free_at if self._free_at > own_time else own_time
        if not seconds:
            return start
        self._free_at = start + seconds
        self.port.used += seconds
        if self._holder is not request:
            self._holder, self._began = request, start
        return self._began

    def until(self, now: float, own_time: float) -> float:
        """The seconds until then, unless other lanes get more to send."""
        self.port.catch_up(now)
        if (ahead := own_time - (now - self.lost)) <= LEFT_OVER:
            return 0.0
        rivals = (each for each in self.port.lanes.values() if each is not self)
        return ahead + sum(min(x.backlog(now), ahead * x.weight / self.weight) for x in rivals)

    def behind_a_packet(self, now: float) -> float:
        """What is left of another lane's packet that is on the wire, if this lane is idle."""
        if self.backlog(now):
            return 0.0
        return max(each.backlog(now) for each in self.port.lanes.values()) % self.port.packet


class Port(Resource):
    """Its lanes that have something to send share it by weight. A `packet` holds it that long."""

    def __init__(self, packet: float) -> None:
        super().__init__(1)
        self.packet = packet
        self.lanes: dict[int, PortLane] = {}
        self._updated = 0.0

    def lane(self, task: int, weight: float) -> PortLane:
        return self.lanes.setdefault(task, PortLane(self, weight))

    def catch_up(self, now: float) -> None:
        """Share out the time since it was last asked. Lanes that run dry leave theirs to others."""
        left = elapsed = now - self._updated
        busy = [(b, x) for x in self.lanes.values() if (b := x.backlog(self._updated))]
        self._updated = now
        if len(busy) > 1:
            busy.sort(key=lambda each: each[0] / each[1].weight)
            for place, (backlog, lane) in enumerate(busy):
                share = left * lane.weight / sum(each.weight for _, each in busy[place:])
                if share < backlog:
                    lane.lost += elapsed - share
                left -= min(share, backlog)
