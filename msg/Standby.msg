# A further host that keeps an algorithm loaded. Part of a Briefing, and of a FleetLoad.

string algorithm
string host
string[] robots             # that turn to it when their own host fails, or while they have no map
bool is_loaded
