# A plan. The allocator latches the one in force on assignment_map, and sends it again while an
# executor reports an older epoch. Before that it announces it on next_map, so that hosts can load.

uint64 epoch                # rises with every map; 0 in the answer to a dry run
string allocator            # the id of the allocator process that made it
string digest               # of the problem file that it was made for
float64 unix_seconds        # the allocator's clock when it was made; for display only
string reason               # why it was made

string objective            # balanced, time or memory
string status               # optimal (proven) or feasible
float64 value               # of the objective
float64 bound               # a proven lower bound on the value
float64 time_seconds        # T: the root of the sum of the robots' squared response times
float64 memory_bytes        # M: the largest memory of any robot

# In the order in which a machine with slots starts them. Each algorithm has a general entry, for
# the host that serves the most robots, and then one that names its robots for each other host.
# Robots that are pinned to a host which others merely use have an entry of their own. Where frames
# are dealt over several routes, this is the one with the largest share; map_documents has all.
Assignment[] assignments
Prediction[] predictions    # one for each robot in the plan
