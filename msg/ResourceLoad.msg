# Something that requests wait for, and how full it is. Part of a FleetLoad. Full is 1.

string WORKERS="workers"        # of the algorithm `subject`
string CORES="cores"
string SENDING="sending"        # the machine's own link, outward
string RECEIVING="receiving"    # the machine's own link, inward
string LINK="link"              # the link from the machine to the machine `subject`
string RADIO="radio"            # the radio `subject`; the machine is the first one on it

string kind
string machine
string subject
float64 capacity            # workers, cores, or bytes per second
uint32 robots               # how many robots use it
float64 demand              # if every frame were served; above 1, it is overloaded
float64 predicted           # how busy it should be under the map in force
float64 measured            # how busy it is; 0: idle, or not measured
