"""One run: prepare, simulate, receive and score."""
