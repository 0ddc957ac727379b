# What one robot asks for, and what it gets. Part of a FleetLoad. Rates are requests per second.
# Of several tasks, they are the most urgent one's; status_documents has all.

string robot
float64 demand_rate         # as declared, or else as measured; 0: it asks for nothing
float64 predicted_rate      # what the map in force should serve of that
float64 served_rate         # as measured
uint32 in_flight            # the most requests that it has open at once
bool unpaced                # it asks again as soon as it is answered, so its demand has no end

# The worst that the failure of one of its hosts would do.
string weakest_host         # empty: it uses no other machine
bool has_fallback           # false: it would get no results until that host is back
float64 unserved_seconds    # otherwise, for how long it would get none
