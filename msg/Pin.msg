# An operator's choice of host. Part of a Reallocate request.

string algorithm
string host                 # a machine or "requester"; empty removes the pin
