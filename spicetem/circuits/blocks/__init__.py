"""The encoder as blocks that pass voltages, each built at a level of its own."""
