"""The fleet as a flat picture, which RViz shows as markers and the panel paints."""

from roboalloc_ros.views.markers.pace import Pace
from roboalloc_ros.views.markers.picture import draw

__all__ = ["Pace", "draw"]
