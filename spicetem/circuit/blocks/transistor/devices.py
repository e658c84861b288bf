"""Placing transistors: on generic models written for this project, or on a user's PDK."""

from __future__ import annotations

import math
import re

from ....design.circuit import Pdk
from ...builder import Builder
from ...elements import Cell, number
from ...models.processes import process_of, with_devices

# A plausible 3.3 V process (BSIM3, 7.5 nm oxide); it stands for no foundry's.
_MOS = (
    "level=8 version=3.3.0 tnom=27 tox=7.5e-9 xj=1.5e-7 nch=2.5e17 k1=0.55 k2=0.01 k3=0 nlx=0 "
    "dvt0=0.5 ua=1e-10 ub=1.5e-18 uc=0 vsat=1.1e5 rdsw=400 voff=-0.1 nfactor=1.1 eta0=0.01 "
    "pclm=0.9 pdiblc1=0.02 pdiblc2=5e-4 pscbe2=1e-12 kt1=-0.3 ute=-1.5 capmod=2 xpart=0.5 "
    "cgso=2e-10 cgdo=2e-10 cj=9e-4 cjsw=2e-10 js=1e-7"
)
_MODELS = {
    "nmos": f"nmos {_MOS} vth0=0.6 u0=400",
    "pmos": f"pmos {_MOS} vth0=-0.7 u0=130",
    # Large in area, so that three junctions in series fit under half of a 3.3 V supply.
    "npn": "npn is=3e-14 bf=500 vaf=120 rb=20 re=0.5 cje=3e-13 cjc=1e-13 tf=5e-11",
}
_RATED_VOLTAGE = 3.3
_MIN_LENGTH = 0.35e-6
_WIDEST = 50e-6
# From the gate to the far side of a source or drain.
_DIFFUSION = 0.8e-6


def _generic(b: Builder, kind: str) -> str:
    b.models[f"generic_{kind}"] = _MODELS[kind]
    return f"generic_{kind}"


def rated_voltage(pdk: Pdk | None) -> float:
    if pdk is None:
        return _RATED_VOLTAGE
    pdk = with_devices(pdk)
    # Open PDKs put it in the name, as in nfet_03v3 and nfet_g5v0d10v5.
    named = [re.search(r"(\d+)v(\d)", str(name).lower()) for name in (pdk.nmos, pdk.pmos)]
    stated = [float(f"{match[1]}.{match[2]}") for match in named if match]
    return pdk.rated_voltage or min(stated, default=_RATED_VOLTAGE)


def min_length(b: Builder) -> float:
    return b.circuit.pdk.min_length if b.circuit.pdk else _MIN_LENGTH


def mosfet(
    b: Builder,
    cell: Cell,
    name: str,
    polarity: str,
    nodes: str,
    width: float,
    length: float,
    copies: float = 1,
) -> None:
    """`nodes` are drain, gate, source and, if it is not at its rail, body."""
    pdk = b.circuit.pdk and with_devices(b.circuit.pdk)
    model, is_subcircuit = b.stage.device(pdk, polarity) if pdk else (_generic(b, polarity), False)
    pins = [*nodes.split(), "vss" if polarity == "nmos" else "vdd"][:4]
    count, unit = math.ceil(width / _WIDEST - 1e-9), pdk.length_unit if pdk else 1.0
    each, side = width / count / unit, _DIFFUSION / unit
    sizes = {
        "w": each,
        "l": max(length, min_length(b)) / unit,
        "ad": each * side,
        "as": each * side,
    }
    sizes |= {"pd": 2 * (each + side), "ps": 2 * (each + side)} | (
        {"m": count * copies} if count * copies > 1 else {}
    )
    if pdk and process_of(pdk).copies and "m" in sizes:
        sizes[process_of(pdk).copies] = sizes["m"]
    text = " ".join(f"{key}={number(float(f'{value:.3g}'))}" for key, value in sizes.items())
    if is_subcircuit:
        cell.X(name, model, *pins, raw_spice=text)
    else:
        cell.M(name, *pins, model=model, raw_spice=text)


def npn(b: Builder, cell: Cell, name: str, nodes: str, area: float = 1.0) -> None:
    """`nodes` are collector, base and emitter. The model is generic, on a PDK too."""
    cell.Q(name, *nodes.split(), model=_generic(b, "npn"), area=number(area))
