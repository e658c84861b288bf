"""Decoding a stream of text as it comes."""
