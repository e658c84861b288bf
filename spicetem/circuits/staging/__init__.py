"""Putting users' models beside a deck, under safe names and with their pins in order."""
