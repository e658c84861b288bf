"""The ideal encoders. A new one implements `base.Encoder`."""
