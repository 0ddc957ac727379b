# An operator's choice of host. Part of a Reallocate request.

string algorithm            # for all robots; "ROBOT\tALGORITHM", with a tab, pins only that robot
string host                 # a machine or "requester"; empty removes the pin
