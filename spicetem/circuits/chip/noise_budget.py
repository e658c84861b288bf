"""The noise of a whole chip: its blocks' spectra, and how much of each reaches an integral."""

from __future__ import annotations

import math
import threading

import numpy as np

from ...design.chain import Readout
from ...design.circuit import Circuit, Pdk
from ...receiver.readout import adc_variance
from ..scale import Scale
from .assembly import Chip
from .noise import HOLD, THRESHOLD, Noise, NoiseBench

# The supply that the chip is designed for, in volts.
SUPPLY = 1.8
_MOST_KEPT = 64
_noises: dict[str, list[Noise]] = {}
_measuring = threading.Lock()


def measured_noises(chip: Chip, circuit: Circuit, scale: Scale) -> list[Noise]:
    """Measure each block's noise. The result is kept, since it takes many runs of ngspice."""
    pdk, supply = chip.pdk, 2 * scale.supply
    if pdk.library or pdk.include or pdk.nmos or pdk.pmos:
        pdk = pdk.model_copy(update={"mismatch": False, "process_spread": False})
    else:
        # A trimmed die's currents, and so its noise, hardly depend on its corner or supply.
        pdk, supply = Pdk(name=pdk.name), SUPPLY
    cells = {name: placed.cell for name, placed in chip.blocks.items()}
    bench = NoiseBench(circuit, pdk, supply, chip.sizes, cells)
    conditions = (circuit.temperature, supply, circuit.compatibility, circuit.spiceinit)
    key = repr((pdk, chip.sizes, *conditions))
    with _measuring:
        if key not in _noises or pdk.library or pdk.include:  # a user's files may have changed
            if len(_noises) > _MOST_KEPT:
                _noises.clear()
            _noises[key] = list(chip.noises(bench, scale.usual))
        return _noises[key]


def variances_of(
    noises: list[Noise], chip: Chip, scale: Scale, readout: Readout, interval: float, count: int
) -> dict[str, float]:
    """Give, by source, the variance of one of `count` integrals, in the law's units.

    The noises that reach no integral move only the firings, and are left out.
    """
    has_adc, variances = "held" in chip.pins, dict[str, float]()
    sampled, per_unit = (HOLD, "held") if has_adc else (THRESHOLD, "charge")
    low, farads = 0.5 / (interval * count), chip.sizes.integrator.capacitance
    for source in noises:
        if source.node.endswith(".virtual"):
            gain = (interval * np.sinc(source.frequency * interval) / farads) ** 2
            # Among the nulls of that response, its mean is what counts.
            envelope = (np.pi * source.frequency * farads) ** -2 / 2
            gain = np.where(source.frequency * interval < 0.75, gain, envelope)
            source = source._replace(density=source.density * gain)
        elif source.node != sampled:
            continue
        volts = source.variance(low, math.inf)
        variances[source.block] = (
            variances.get(source.block, 0) + volts / scale.volts[per_unit] ** 2
        )
    if has_adc:
        rounding = adc_variance(readout, scale.held_range, scale.adc_bits)
        variances["ADC"] = rounding / scale.volts["held"] ** 2
    return variances
