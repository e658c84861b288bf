"""From events to the figures and the remarks of a result."""
