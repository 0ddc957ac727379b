# A piece of a parcel, or the receipt for one. Executors send these to <machine>/inbox.
# What a parcel holds is private to executors.

string sender
string receiver
uint64 transfer             # numbers the sender's parcels
uint32 offset               # bytes of the parcel before this piece
uint32 total                # bytes of the whole parcel
bool receipt                # confirms the piece at transfer and offset, and carries no data
uint8[] data
