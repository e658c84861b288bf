"""The resistors, capacitors and wells of the named PDKs, with their corners and their spread."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..design.circuit import Pdk

# A file beside the library, or "" for the library itself; and a section of it.
Source = tuple[str, str | None]
# One sigma of a device of 1 µm², where the PDK gives none. These are sky130's largest.
STATED_MISMATCH = {"resistor": 0.0464, "capacitor": 0.0047}


@dataclass(frozen=True)
class Passives:
    # By kind of `Passive`: the PDK's device, and its names for the two sizes.
    devices: Mapping[str, tuple[str, str, str]]
    # A strip of the resistor: its width and pitch, and its ohms and farads for each metre.
    strip_width: float
    strip_pitch: float
    strip_resistance: float
    strip_capacitance: float
    # The capacitor, in F/m² and F/m of edge; and the longest side that one may have.
    plate_capacitance: float
    edge_capacitance: float
    longest_side: float
    has_mismatch: bool
    # What defines the devices, and what sets each corner.
    always: tuple[Source, ...]
    resistor_corners: Mapping[str, Source]
    capacitor_corners: Mapping[str, Source]
    # The mean and sigma of each parameter that differs from wafer to wafer.
    spread: Mapping[str, tuple[float, float]]
    # The section of the transistors that reads them, and those of the passives.
    spread_corner: str = ""
    spread_sources: tuple[Source, ...] = ()


_GF180_TRANSISTORS = [
    f"mc_{name}{polarity}2"
    for name in ("sig_vth", "toxe", "xl", "xw", "xj")
    for polarity in ("", "n", "p")
]
PASSIVES = {
    "gf180mcu": Passives(
        {
            # The only high resistance of the open shuttles.
            "resistor": ("ppolyf_u_1k", "r_width", "r_length"),
            "capacitor": ("cap_mim_2f0ff", "c_width", "c_length"),
            "inner_well": ("diode_pw2dw", "area", "pj"),
            "deep_well": ("diode_dw2ps", "area", "pj"),
        },
        strip_width=1e-6,
        strip_pitch=1.4e-6,
        strip_resistance=1.0286e9,
        strip_capacitance=8.59e-11,
        plate_capacitance=1.99e-3,
        edge_capacitance=2.383e-10,
        longest_side=100e-6,
        has_mismatch=False,
        always=(("", "cap_mim"), ("", "diode_typical")),
        resistor_corners={
            "low": ("", "res_ff"),
            "typical": ("", "res_typical"),
            "high": ("", "res_ss"),
        },
        capacitor_corners={
            "low": ("", "mimcap_ff"),
            "typical": ("", "mimcap_typical"),
            "high": ("", "mimcap_ss"),
        },
        spread={
            "sw_stat_global": (1.0, 0.0),
            **dict.fromkeys([*_GF180_TRANSISTORS, "mc_rdswn2", "mc_rdswp2"], (0.0, 1 / 3)),
            "mc_rsh_ppolyf_u_1k_temp": (0.0, 49.754 / 3),
            "mc_dw_ppolyf_u_1k_temp": (0.0, 0.0167 / 3),
            "mc_rt_ppolyf_u_1k_temp": (0.0, 6.838 / 3),
            "mc_c_cox_2p0ff2": (0.0, 0.025 / 3),
        },
        spread_corner="statistical",
        spread_sources=(("", "res_statistical"), ("", "mimcap_statistical")),
    ),
    "sky130": Passives(
        {
            # The tempco of `res_xhigh_po` follows its corner, and ngspice drops it from the model.
            "resistor": ("sky130_fd_pr__res_high_po", "w", "l"),
            "capacitor": ("sky130_fd_pr__cap_mim_m3_1", "w", "l"),
            "inner_well": ("sky130_fd_pr__model__parasitic__diode_pw2dn", "area", "perim"),
            "deep_well": ("sky130_fd_pr__model__parasitic__diode_ps2dn", "area", "perim"),
        },
        strip_width=0.35e-6,
        strip_pitch=0.83e-6,
        strip_resistance=0.995e9,
        strip_capacitance=3.46e-11,
        plate_capacitance=2e-3,
        edge_capacitance=1.5e-10,
        longest_side=30e-6,
        has_mismatch=True,
        always=(),
        # Its sections do not have every mix, so these follow the section and overrule it.
        resistor_corners={
            end: (f"continuous/parameters_res_{end}.spice", None) for end in ("low", "high")
        },
        capacitor_corners={
            end: (f"continuous/parameters_cap_{end}.spice", None) for end in ("low", "high")
        },
        # Its own section `mc` leaves most of these still in ngspice. The sigmas are that section's;
        # for the thresholds and the oxide, which it lacks, they are a third of the widest corner.
        spread={
            "sw_sky130_fd_pr__res_high_po_rs": (325.0, 11.4),
            "sw_fox_poly_cap": (1.0, 0.0475),
            "sw_cap_mim_ca": (2e-15, 5.4e-17),
            "sw_cap_mim_dw": (1.5e-7, 2.4e-8),
            "sw_polycd": (0.0, 1.5e-9),
            "sw_activecd": (0.0, 5e-9),
            "sw_tox_lv_corner": (4.148e-9, 5.07e-11),
            "sw_vth0_sky130_fd_pr__nfet_01v8": (0.0, 0.009),
            "sw_vth0_sky130_fd_pr__pfet_01v8": (0.0, 0.0123),
        },
    ),
}


def passive_sources(pdk: Pdk) -> list[Source]:
    """What to read after the transistors' corner."""
    if not (passives := PASSIVES.get(pdk.name or "")):
        return []
    if pdk.process_spread:
        return [*passives.always, *passives.spread_sources]
    corners = (
        passives.resistor_corners.get(pdk.resistor_corner),
        passives.capacitor_corners.get(pdk.capacitor_corner),
    )
    return [*passives.always, *filter(None, corners)]


def normal(seed: int, name: str) -> float:
    """Drawn by name, so that no other draw moves it."""
    return float(np.random.default_rng([seed, *name.encode()]).standard_normal())


def wafer(pdk: Pdk, seed: int) -> dict[str, float]:
    """We draw these, since ngspice would draw a parameter anew for each device that uses it."""
    spread = PASSIVES[str(pdk.name)].spread if pdk.process_spread else {}
    return {name: mean + sigma * normal(seed, name) for name, (mean, sigma) in spread.items()}
