"""Getting parcels to another machine: packets, flow control, and emulated links."""
