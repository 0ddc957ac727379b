# All that the other messages have no field for. docs/ros.md describes the content of each topic:
#   map_documents      from the allocator, latched before each map
#   machine_documents  from each robot's agent, latched with its MachineLoad
#   status_documents   from the allocator, latched with each FleetStatus
# A reader skips fields that it does not know, so new facts need no new type or topic.

uint32 version              # rises only if a field changes its meaning; a reader drops a higher one
string sender               # the machine; empty for the allocator
uint64 epoch                # of the map that it goes with, or that its machine follows
string content              # one JSON object
