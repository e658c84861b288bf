"""Each block of the micropower encoder against its equation, on the currents that it really had."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from behavioral.signal import Array

from ..circuit.checks.blocks import CHECKS, EMPTY, EQUATION, LAW, Rule
from ..circuit.checks.trace import Trace
from ..circuit.micropower import sizing
from ..circuit.micropower.chip import Chip
from ..circuit.micropower.sizing import ConventionalSizes, GeneratorSizes, VbtSizes
from ..circuit.pins import Placement
from ..circuit.scale import MID_RAIL, Scale
from ..simulator import Waveforms


class Transfer(NamedTuple):
    """A block's output at many instants, beside what its equation asks for."""

    output: Array
    due: Array
    # The least output that an error is taken as a share of.
    least: float
    rule: Rule = EQUATION
    # Amperes, or "v" for volts.
    unit: str = "a"

    @property
    def departure(self) -> float:
        return float(np.abs(self.output - self.due).max() / max(np.abs(self.due).max(), self.least))


def analog_trace(chip: Chip, scale: Scale, trace: Trace) -> Trace:
    """From voltages about mid-rail: logic as it is, and each other node from its own zero."""
    waveforms, reference = trace.waveforms, chip.sizes.reference
    zeros = {"integral": reference, "held": reference, "inverted": reference}
    zeros |= {"charge": 0.0, "threshold": 0.0}
    traces = dict(waveforms)
    if isinstance(chip.sizes, ConventionalSizes):
        zeros |= {"charge": reference, "threshold": reference}
    traces |= {n: traces[n] + traces[MID_RAIL] - zero for n, zero in zeros.items() if n in traces}
    return Trace(Waveforms(waveforms.time, traces), trace.start, trace.stop, trace.firings)


def _gathered(trace: Trace, value: Array) -> Array:
    """Its integral from each interval's start, at the late instants."""
    whole = np.concatenate([[0.0], np.cumsum((value[1:] + value[:-1]) / 2 * np.diff(trace.time))])
    return whole[trace.late] - np.interp(trace.start, trace.time, whole)[:, None]


def transfers(chip: Chip, trace: Trace) -> dict[str, Transfer]:
    """`trace` is an `analog_trace`."""
    sizes, late = chip.sizes, trace.late
    unit, rc = sizes.unit, sizes.integrator
    signal = -trace["inverted"]
    due = np.full(late.shape, sizing.REFERENCE_UNITS / 2 * unit)
    found = {"biasing": Transfer(trace["i(biasing.diode)"][late], due, unit)}
    if not isinstance(sizes, VbtSizes):
        current = signal / rc.resistance + sizes.bias_units * unit
        due = _gathered(trace, current) / rc.capacitance
        return found | {"main_integrator": Transfer(trace["charge"][late], due, 0.1, LAW, "v")}

    def amperes(*devices: str) -> Array:
        return np.sum([trace[f"i({device})"] for device in devices], axis=0)

    shifted, share = amperes("shift.shifted"), sizing.ENERGY_COPIES / sizing.MAIN_COPIES
    due = sizing.ENERGY_COPIES * unit + share * sizes.main_current * signal / sizes.volts
    found["shift"] = Transfer(shifted[late], due[late], unit, LAW)

    rising, falling = (amperes(f"slope_integrator.{side}_upper") for side in ("rising", "falling"))
    # Means over a stretch, since it lags.
    length = np.diff(trace.time[late[:, [0, -1]]])
    found["differentiator"] = Transfer(
        np.diff(_gathered(trace, rising - falling)[:, [0, -1]]) / length,
        np.diff(signal[late[:, [0, -1]]]) / length * sizes.follower_capacitance,
        0.15 * sizing.FOLLOWER_UNITS * unit,
        LAW,
    )

    energy, second = amperes("energy_integrator.first"), amperes("energy_integrator.second")
    slope, usual = amperes("slope_integrator.first"), float(np.median(energy[late[:, -1]]))
    gain = sizes.energy_gain(sizes.energy_capacitance, sizing.ENERGY_STACK)
    found["energy_integrator"] = Transfer(
        energy[late], gain * _gathered(trace, shifted**2), unit, LAW
    )
    gain = sizes.energy_gain(sizes.slope_capacitance, sizes.slope_stack)
    due = gain * _gathered(trace, rising**2 + falling**2)
    # It counts only beside the other energy.
    found["slope_integrator"] = Transfer(slope[late], due, usual, LAW)

    def root(name: str, generator: GeneratorSizes, drawn: Array) -> Transfer:
        under = np.maximum(drawn[late[:, -2:]], 0) + generator.floor_units * unit
        due = generator.gain(unit) / np.sqrt(under)
        return Transfer(amperes(f"{name}.out")[late[:, -2:]], due, unit, LAW)

    found["bias_generator"] = root("bias_generator", sizes.bias, energy)
    found["threshold_generator"] = root("threshold_generator", sizes.threshold, second + slope)
    current = amperes("shift.charge", "bias_generator.out") + sizes.bias_units * unit
    due = _gathered(trace, current) / sizes.main_capacitance
    found["main_integrator"] = Transfer(trace["charge"][late], due, 0.1, unit="v")
    due = _gathered(trace, signal) / (rc.resistance * rc.capacitance)
    found["signal_integrator"] = Transfer(trace["integral"][late], due, 0.1, LAW, "v")
    return found


def findings(chip: Chip, scale: Scale, trace: Trace) -> Iterator[tuple[str, Rule, float]]:
    """Each block, check and departure, in the order of the signal's flow."""
    trace = analog_trace(chip, scale, trace)
    # A little before each start, since a switch that opens kicks the node for an instant.
    found, released = transfers(chip, trace), trace.before(trace.start - 0.1 * scale.reset_width)
    stores = {"main_integrator": "charge", "signal_integrator": "integral"}
    usual_checks = {
        "comparator": (("charge", "threshold"), "trip"),
        "one_shot": (("trip",), "fire"),
        "sample_hold": (("integral",), "held"),
    }
    for name in chip.blocks:
        if name in stores:
            yield name, EMPTY, float(np.abs(trace[stores[name]][released]).max()) / scale.span
        if name in found:
            yield name, found[name].rule, found[name].departure
        else:
            at = Placement(name, name, *usual_checks[name], {"width": scale.reset_width})
            yield from ((name, *finding) for finding in CHECKS[name](trace, at, scale))


def power_by_block(chip: Chip, scale: Scale, trace: Trace) -> dict[str, float]:
    """What each draws from the supply. The biasing has the reference current."""
    supply, power = 2 * scale.supply, {}
    for name, (cell, _) in chip.blocks.items():
        fed = [f"i({name}.{m.name})" for m in cell.mosfets if "vdd" in (m.nodes[0], m.nodes[2])]
        power[name] = supply * sum(trace.mean(trace[device]) for device in fed)
    power["biasing"] += supply * sizing.REFERENCE_UNITS * chip.sizes.unit
    return power


def drawn_from_the_bench(chip: Chip, scale: Scale, trace: Trace) -> float:
    """The supply's power, and the same for any current that the input or the reference gives."""
    sourced = (np.maximum(-trace[meter], 0) for meter in ("i(vref)", "i(ein)"))
    return 2 * scale.supply * trace.mean(sum(sourced, -trace["i(vsupply)"]))
