"""Each kind of block against its own equation, on the waveforms that it really had."""
