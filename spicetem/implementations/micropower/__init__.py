"""The encoder as an integrated circuit of nanoamperes, in nothing but a PDK's devices."""
