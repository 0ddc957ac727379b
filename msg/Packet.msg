# A piece of a parcel, or a receipt. What a parcel holds is private to executors. They send a small
# parcel whole to <machine>/inbox, and all else as numbered packets to <machine>/numbered_inbox.

string sender
string receiver
uint64 transfer             # in a numbered packet: bit 63, the parcel's number, a 32-bit serial
uint32 offset               # bytes of the parcel before this piece
uint32 total                # bytes of the whole parcel; 0: the packet only asks for a receipt
bool receipt                # data has a bit for the serial in transfer, and for each one before it
uint8[] data
