"""What a run would have taken, had it not shared the cores with this machine's other runs.

The planner adds that sharing by itself. Counted twice, a host would look slow while it is loaded
and quick once it is left, and plans would swing. Other programs' load is not taken out.
"""

from __future__ import annotations

_WEIGHT_OF_A_RUN = 0.2


class Crowding:
    """Keeps what one algorithm takes when it has enough cores, as the floor for other runs."""

    def __init__(self, cores: float) -> None:
        self._cores = cores
        self._seconds = self._cpu_seconds = 0.0

    def uncrowded(
        self, seconds: float, cpu_seconds: float, company: float, executor_cores: float = 0.0
    ) -> float:
        """`company` is the most other runs that were under way beside this one, by their weight.

        The planner also adds the `executor_cores`, which handling the requests takes.
        """
        threads = self._cpu_seconds / self._seconds if self._seconds else 1.0
        width = min(max(threads, 1.0), self._cores)
        slowdown = ((1 + company) * width + executor_cores) / self._cores
        if slowdown <= 1:
            weight = _WEIGHT_OF_A_RUN if self._seconds else 1.0
            self._seconds += weight * (seconds - self._seconds)
            self._cpu_seconds += weight * (cpu_seconds - self._cpu_seconds)
            return seconds
        computing = cpu_seconds / width
        expected = max(self._seconds + computing - self._cpu_seconds / width, computing)
        return max(min(seconds, expected), seconds - computing * (slowdown - 1))
