"""Six robots that stream at once, beside two fogs and a cloud."""
