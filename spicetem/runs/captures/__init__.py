"""From a bench capture to events on the signal's time axis."""
