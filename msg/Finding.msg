# Something that an operator should know. Part of a FleetStatus.

uint8 WARNING=1
uint8 ERROR=2

uint8 level
string machine              # empty: it is about the allocator or the whole fleet
string kind                 # a fixed word, such as silent or over_memory
string message              # what is wrong, and what to do
