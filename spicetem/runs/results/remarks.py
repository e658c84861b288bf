"""What a result should say about the circuit that was built."""

from __future__ import annotations

from ...bench.implementation import Implementation
from ...circuit.pins import OUTPUT_OF
from ...design import Design
from ...design.blocks import Differentiator, Integrator
from ...design.circuit import KIND_OF
from ...design.design import shipped
from ...design.keys import flatten
from ...support.diagnostics import Diagnostics
from ...support.quantities import format_quantity

# A share of an interval. Gaps this long cost a decoder most of its margin over the Nyquist rate.
_LONG_RESET = 0.2


def circuit_notes(hardware: Implementation, transients: int) -> Diagnostics:
    diagnostics = Diagnostics(
        hardware.unit.notes(hardware.encoder, hardware.scale, hardware.blocks)
    )
    if "front_end" not in hardware.blocks:
        volts = hardware.scale.volts["input"]
        diagnostics.note(
            "free-gain",
            f"With no front end, one unit of the signal arrives as {volts:.4g} V: for a signal in "
            f"volts, a free and noiseless gain of {volts:.4g}.",
        )
    if transients > 1:
        diagnostics.note(
            "several-transients",
            f"The signal ran as {transients} transients, each from the last {hardware.unit.joint} "
            "of the one before. The deck and the node waveforms are those of the first.",
        )
    return diagnostics


def circuit_warnings(design: Design, hardware: Implementation) -> Diagnostics:
    scale, diagnostics = hardware.scale, Diagnostics()
    if idle := _keys_without_effect(design, hardware):
        diagnostics.warn(
            "key-without-effect",
            f"No effect in this circuit: {', '.join(idle)}. The block is absent, or a level or "
            "model overrides the figure.",
        )
    if displaced := _displaced_transistors(hardware):
        diagnostics.warn(
            "transistors-displaced",
            "Figures make these behavioural, though transistors were asked for: "
            f"{', '.join(displaced)}.",
        )
    diagnostics += hardware.remarks(design)
    if not scale.one_rail and design.to_dict().get("circuit", {}).get("reference"):
        diagnostics.warn(
            "key-without-effect", "circuit.reference has no effect without circuit.single_supply."
        )
    if not hardware.has_adc and design.readout.bits:
        diagnostics.warn(
            "key-without-effect",
            f"The {hardware.unit.kind} encoder has no ADC, so readout.bits has no effect.",
        )
    if design.circuit.reset.width and not scale.reset_width:
        diagnostics.warn(
            "key-without-effect",
            f"The {hardware.unit.kind} encoder has no reset, so circuit.reset.width has no effect.",
        )
    if scale.reset_width > _LONG_RESET * scale.usual:
        diagnostics.warn(
            "long-reset",
            f"The reset of {format_quantity(scale.reset_width, 's')} is "
            f"{scale.reset_width / scale.usual:.0%} of an interval, and the encoder is blind for "
            "it.",
        )
    return diagnostics


def _displaced_transistors(hardware: Implementation) -> list[str]:
    names = []
    for name, block in hardware.blocks.items():
        sections = [
            hardware.circuit,
            *(getattr(hardware.circuit, s) for s in (KIND_OF.get(name, name), name)),
        ]
        asked = [section.level for section in sections if section.level][-1] == "transistor"
        # Figures of a resistor or capacitor displace nothing.
        active = [p for p in block.with_parts() if not isinstance(p, Integrator | Differentiator)]
        if asked and any(part.non_idealities() and not part.model for part in active):
            names.append(name)
    return names


def _keys_without_effect(design: Design, hardware: Implementation) -> list[str]:
    """Figures and models that the design gives but that reach no block."""
    blocks, idle = hardware.blocks, []
    from_set = flatten(shipped("parts", design.circuit.parts)) if design.circuit.parts else {}
    for key in flatten(design.to_dict().get("circuit", {})):
        section, *_, name = key.removesuffix(".file").split(".") * 2
        nominal = name in ("level", "width", "resistance", "capacitance", "scale", "hold_time")
        nominal |= key in ("front_end.gain", "front_end.highpass", "front_end.lowpass")
        if key in from_set or nominal or (".model." in key and name != "model"):
            continue
        if section in OUTPUT_OF or section in KIND_OF.values():
            reached = [blocks[n] for n in blocks if section in (n, KIND_OF.get(n))]
        elif section in ("opamp", "reset", "multiplier"):
            reached = [
                getattr(b, section) for b in blocks.values() if hasattr(b, section) and not b.model
            ]
        else:
            continue
        parts = [part for block in reached for part in block.with_parts()]
        if not any(
            getattr(p, name, None) is not None and (name == "model" or not p.model) for p in parts
        ):
            idle.append(f"circuit.{key.removesuffix('.file')}")
    return idle
