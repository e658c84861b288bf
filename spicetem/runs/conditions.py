"""The same converter under the conditions of its calibration."""

from __future__ import annotations

import dataclasses

from behavioral import Events

from ..circuit.hardware import Hardware, size_hardware
from .inputs import Inputs, with_part_set


def at_calibration(inputs: Inputs, hardware: Hardware, ideal: Events) -> tuple[Inputs, Hardware]:
    """What the calibration runs on: the same components, with the changes of `calibration.at`."""
    design = inputs.design
    if not design.calibration.at:
        return inputs, hardware
    design = with_part_set(design.replace(hardware.components(design.readout)).at_calibration())
    hardware = size_hardware(design.encoder, design.circuit, inputs.signal, ideal)
    return dataclasses.replace(inputs, design=design), hardware
