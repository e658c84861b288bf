"""What a result should say about the circuit that was built."""

from __future__ import annotations

from behavioral.laws import Law

from ..design import Design
from ..design.blocks import Differentiator, Integrator
from ..design.circuit import KIND_OF
from ..design.design import shipped
from ..design.keys import flatten
from ..support.quantities import format_quantity
from .inventory import OUTPUT_OF, blocks_in, has_transistors, output_limit, with_parts
from .sizing import Scale


def components(design: Design, scale: Scale) -> dict[str, float]:
    """The nominal values, each under the design key that would set it."""
    values = {"circuit.supply": scale.supply, "circuit.scaling.span": scale.span}
    for node in ("input", "shifted", "slope", "bias", "sum"):
        if node in scale.volts:
            values[f"circuit.scaling.{node}"] = scale.volts[node]
    values["circuit.scaling.resistance"] = scale.feedback
    for name, resistance in scale.resistance.items():
        values[f"circuit.{name}.resistance"] = resistance
        values[f"circuit.{name}.capacitance"] = scale.capacitance[name]
    values |= {f"circuit.{name}.scale": volts for name, volts in scale.product_scale.items()}
    values["circuit.reset.width"] = scale.reset_width
    if scale.hold_time:
        values["circuit.sample_hold.hold_time"] = scale.hold_time
    if scale.held_range and design.readout.bits:
        values["readout.range"] = design.readout.range or scale.held_range
    return values


def circuit_notes(design: Design, law: Law, scale: Scale, transients: int) -> list[str]:
    notes = []
    if law.adaptive and scale.bias_limit:
        ceiling = scale.bias_limit / scale.volts["bias"]
        notes.append(
            f"The bias generator stops at {format_quantity(scale.bias_limit, 'V')} (a bias of "
            f"{ceiling:.3g}), a floor under its root that the ideal encoder does not have."
        )
    elif law.adaptive and scale.bias_floor > law.gamma1:
        notes.append(
            f"The circuit's bias needs a floor, gamma1 = {scale.bias_floor:.2g}, where the design "
            f"gives {law.gamma1:g}. The charge that the floor removes is added back, and interval "
            "errors are measured against the design's own law."
        )
    if transients > 1:
        notes.append(
            f"The signal ran as {transients} transients, each from the last reset of the one "
            "before. The deck and the node waveforms are those of the first."
        )
    blocks = blocks_in(design)
    if has_transistors(*blocks.values()) and "activity_detector" in blocks:
        notes.append(
            "The activity detector and the two selectors are controlled sources, not transistors."
        )
    return notes


def circuit_warnings(design: Design, law: Law, scale: Scale) -> list[str]:
    warnings = []
    if idle := _keys_without_effect(design):
        warnings.append(
            f"No effect in this circuit: {', '.join(idle)}. The block is absent, or a level or "
            "model overrides the figure."
        )
    if displaced := _displaced_transistors(design):
        warnings.append(
            "Figures make these behavioural, though transistors were asked for: "
            f"{', '.join(displaced)}."
        )
    limits = [output_limit(block) or 0.0 for block in blocks_in(design).values()]
    if max(scale.span, *limits) > scale.supply:
        warnings.append(
            f"The span, or a swing or limit, lies beyond the supply of ±{scale.supply:g} V. "
            "Behavioural blocks stop only at their own swing or limit."
        )
    if not law.adaptive and design.readout.bits:
        warnings.append("The conventional encoder has no ADC, so readout.bits has no effect.")
    if scale.reset_width > 0.2 * scale.usual:
        warnings.append(
            f"The reset of {format_quantity(scale.reset_width, 's')} is "
            f"{scale.reset_width / scale.usual:.0%} of an interval, and the encoder is blind for "
            "it."
        )
    return warnings


def _displaced_transistors(design: Design) -> list[str]:
    names = []
    for name, block in blocks_in(design).items():
        sections = [
            design.circuit,
            *(getattr(design.circuit, s) for s in (KIND_OF.get(name, name), name)),
        ]
        asked = [section.level for section in sections if section.level][-1] == "transistor"
        # Figures of a resistor or capacitor displace nothing.
        active = [p for p in with_parts(block) if not isinstance(p, Integrator | Differentiator)]
        if asked and any(part.non_idealities() and not part.model for part in active):
            names.append(name)
    return names


def _keys_without_effect(design: Design) -> list[str]:
    """Figures and models that the design gives but that reach no block."""
    blocks, idle = blocks_in(design), []
    from_set = flatten(shipped("parts", design.circuit.parts)) if design.circuit.parts else {}
    for key in flatten(design.to_dict().get("circuit", {})):
        section, *_, name = key.removesuffix(".file").split(".") * 2
        nominal = name in ("level", "width", "resistance", "capacitance", "scale", "hold_time")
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
        parts = [part for block in reached for part in with_parts(block)]
        if not any(
            getattr(p, name, None) is not None and (name == "model" or not p.model) for p in parts
        ):
            idle.append(f"circuit.{key.removesuffix('.file')}")
    return idle
