"""Runs on firings that were made elsewhere: scoring and decoding a file or a live stream."""
