"""The deck round the encoder: its supply, references, input and noise. None of it is on the die."""

from __future__ import annotations

import numpy as np
from PySpice.Spice.Netlist import Circuit

from ...simulator import Waveforms
from ..builder import Builder
from ..elements import number
from ..scale import MID_RAIL, Scale
from . import sizing
from .chip import SOLVER, Chip
from .netlist import NAME, current_probes, subcircuit
from .noise import HOLD, THRESHOLD, block_noises
from .sizing import ConventionalSizes, VbtSizes

_INSIDE = f"x{NAME}."
_RELTOL = {"draft": 1e-3, "default": 3e-4, "fine": 5e-5}
# ngspice would spend most of its steps on the logic's edges, or else step over the comparator's
# decision. So it overlooks small charges, and copies of these nodes charge something larger.
_PACERS = {
    f"{_INSIDE}xcomparator.first": 10e-12,
    f"{_INSIDE}xcomparator.below": 3e-12,
    f"{_INSIDE}xone_shot.waiting": 1e-12,
    "fire": 0.3e-12,
}
STEPS_PER_INTERVAL = {"draft": 10, "default": 16, "fine": 48}


def place_chip(chip: Chip, b: Builder, top: Circuit, step: float, attempt: int) -> list[str]:
    """Drive it from the node `input`. Gives the commands that it needs."""
    sizes, circuit, supply = chip.sizes, b.circuit, 2 * b.scale.supply
    b.definitions += subcircuit(chip, b.stage)
    ripple = f"SIN({number(supply)} {number(circuit.ripple or 0)} {circuit.ripple_frequency:g})"
    top.V("supply", "supply", 0, ripple if circuit.ripple else number(supply))
    top.I("ref", "supply", "iref", number(sizing.REFERENCE_UNITS * sizes.unit))
    top.V("ref", "ref", 0, number(sizes.reference))
    top.VCVS("in", "inverted", "ref", 0, "input", 1)
    noisy = _add_noise(chip, b, top, step) if circuit.thermal_noise is not False else set()
    nodes = {"in": "inverted", "vdd": "supply", "vss": "0"}
    if isinstance(sizes, ConventionalSizes):
        top.V("top", "steady" if noisy else "top", 0, number(sizes.top))
        if noisy:
            top.VCVS("decision", "top", "steady", THRESHOLD, 0, 1)
    elif noisy:
        assert isinstance(sizes, VbtSizes)
        conductance = number(1 / sizes.threshold_resistance)
        top.VCCS("decision", 0, f"{_INSIDE}threshold", THRESHOLD, 0, conductance)
        top.VCVS("reading", "held", "sampled", HOLD, 0, 1)
        nodes["held"] = "sampled"
    top.X(NAME, NAME, *(nodes.get(pin, pin) for pin in chip.pins))
    for node, farads in _PACERS.items():
        name = f"pace_{node.rpartition('.')[2]}"
        top.VCVS(name, name, 0, node, 0, 1)
        top.C(name, name, 0, farads)
    # It starts as if it had just fired.
    start = {f"{_INSIDE}xone_shot.timer": 0.0}
    start |= {nodes.get("held", "held"): sizes.reference} if "held" in chip.pins else {}
    saved = ["v(input)", "v(inverted)", "v(fire)", *["v(held)"] * ("held" in chip.pins)]
    saved += [f"v({_INSIDE}{node})" for node in _inner_nodes(chip)]
    saved += ["i(vsupply)", "i(vref)", "i(ein)", *current_probes(chip, b.stage).values()]
    reltol = _RELTOL[circuit.accuracy] * 2**attempt
    return [
        f".options method={'trap' if attempt == 2 else 'gear'} reltol={reltol:g} {SOLVER}",
        ".ic " + " ".join(f"v({node})={number(volts)}" for node, volts in start.items()),
        *(f".save {' '.join(saved[at : at + 6])}" for at in range(0, len(saved), 6)),
        f".meas tran first_firing when v(fire)={number(supply / 2)} rise=1",
    ]


def _inner_nodes(chip: Chip) -> list[str]:
    nodes = (node for placed in chip.blocks.values() for node in placed.nodes)
    return [node for node in dict.fromkeys(nodes) if node not in chip.pins]


def _add_noise(chip: Chip, b: Builder, top: Circuit, step: float) -> set[str]:
    time = np.arange(int(b.duration / step) + 3) * step
    columns: dict[str, np.ndarray] = {}
    noises = block_noises(chip, b.circuit, b.scale)
    for count, noise in enumerate(noises):
        random = np.random.default_rng([b.circuit.seed, *b.stream, count])
        columns[noise.node] = columns.get(noise.node, 0) + noise.draw(
            random, time, b.scale.shortest
        )
    named = {}
    for node, values in columns.items():
        name = node if node in (HOLD, THRESHOLD) else f"noise_{node.replace('.', '_')}"
        # In nanoamperes, since a table of picoamperes is below the solver's notice.
        named[name] = values if name == node else values * 1e9
        if name != node:
            top.VCCS(name, 0, f"{_INSIDE}{node}", name, 0, 1e-9)
    holder = b.noise_cell("device_noise", time, named)
    top.X("device_noise", holder, *named)
    return set(named)


def by_our_names(
    chip: Chip, probes: dict[str, str], scale: Scale, waveforms: Waveforms
) -> Waveforms:
    """Nodes and currents as the other levels call them, with half the supply as `mid_rail`."""
    ours = {theirs: name for name, theirs in probes.items()}
    traces = {ours.get(name, name.removeprefix(_INSIDE)): waveforms[name] for name in waveforms}
    traces["input"] = traces["input"] + scale.supply
    if isinstance(chip.sizes, ConventionalSizes):
        traces["threshold"] = np.full(waveforms.time.size, chip.sizes.top)
    return Waveforms(
        waveforms.time, traces | {MID_RAIL: np.full(waveforms.time.size, scale.supply)}
    )
