# An input for an algorithm, or its result. Part of a Run request or response.

string algorithm
uint8[] data                # one MessagePack value
