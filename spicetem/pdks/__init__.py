"""The processes that a chip can be built in."""
