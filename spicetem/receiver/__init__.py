"""The timer, the ADC, calibration and decoding. Nothing here sees the true input."""
