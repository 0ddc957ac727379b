"""The stage for each kind of ROS code."""

from __future__ import annotations

from roboalloc_ros.fleet.workers.stages import Recipe, Stage
from roboalloc_ros.nodes.hosting.action_stage import ActionStage
from roboalloc_ros.nodes.hosting.node_stage import NodeStage
from roboalloc_ros.nodes.hosting.service_stage import ServiceStage
from roboalloc_ros.nodes.hosting.stream_stage import StreamNodeStage


def make_ros_stage(recipe: Recipe) -> Stage:
    if recipe.algorithm.node:
        return StreamNodeStage(recipe) if recipe.algorithm.is_stream else NodeStage(recipe)
    return ActionStage(recipe) if recipe.algorithm.action else ServiceStage(recipe)
