"""The usual bench tests of a converter, and the datasheet that they give."""
