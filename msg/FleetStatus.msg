# The fleet at a glance. The allocator latches this on status once a second. It holds no payload.

string allocator
string digest               # of the allocator's problem file
string objective            # of the next plan
AssignmentMap map           # in force; epoch 0: none yet. If it counted on a guessed runtime,
                            # its figures are from the latest measurements, or 0 without any

MachineStatus[] machines
AlgorithmStatus[] algorithms    # each after those that it depends on
LinkProfile[] links
string critical_robot       # the robot that waits longest
string[] critical_path      # the algorithms that set its response time, first to last
Finding[] findings
MapChange[] history         # the latest maps, oldest first
