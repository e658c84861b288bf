"""Every converter at every target, as one study."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import pandas as pd

from behavioral import laws

from ..circuit.encoders import UNITS, unit_for
from ..design import Design
from ..runs.inputs import DesignLike, prepare
from ..runs.keys.unused import unused_keys
from ..runs.results.result import as_design
from ..simulator import ngspice_version
from ..studies.study import About, StudyTable, check_size
from ..studies.workers.runner import Runner
from ..studies.workers.task import Job, diagnostics_of
from ..support.diagnostics import Diagnostic, messages, of_severity, warning
from ..support.errors import DesignError
from ..support.quantities import format_quantity, parse_quantity
from .converters import OWN, Converter
from .converters import converters as known_converters
from .entry import STARTS, Contender
from .search import Cost
from .stretches import divide
from .verdict import COSTS, cheapest, method, verdicts

Offered = Mapping[str, Converter]
_COLUMNS = (
    "nmse_worst_db events_per_second coded_bits_per_second power_w nmse_unseen_db tightened "
    "nmse_ngspice_db confirmed engine encoder_power_w clock_hz adc_bits stream_bytes settings"
)
_ALWAYS = ("nmse_worst_db", "events_per_second", "coded_bits_per_second")
_LOOSEST_DB, _TIGHTEST_DB = -6, -120
_RADIO = 10e-9
# A converter that overshoots its target by more than this, in dB, is not compared like for like.
_ALIKE = 5.0


def compare(
    design: DesignLike,
    nmse: float | Iterable[float] | str,
    changes: Mapping[str, Any] | None = None,
    *,
    converters: Iterable[str] | str | None = None,
    cost: Cost = "bits",
    circuit: bool | None = None,
    radio: float | str | None = None,
    runner: Runner | None = None,
    decoder: str | None = None,
) -> StudyTable:
    """Tune each converter to meet each `nmse` (dB) on the design's signal at the least `cost`.

    The encoders are ideal unless `circuit` is true, or is left out and the design has a
    `[circuit]` table. `radio` is the energy of sending one bit, in joules; by default 10 nJ.
    With `decoder="adaptive"`, every converter gets the decoder that learns the signal.
    """
    given = as_design(design, changes)
    design = given.replace({"specs": None, "tolerances": None, "corners": None})
    targets, per_bit = _targets(nmse), _radio(radio)
    if decoder not in (None, "adaptive"):
        raise DesignError(
            f"decoder takes only 'adaptive', not {decoder!r}. Each converter has its own."
        )
    if cost not in ("bits", "events"):
        raise DesignError(f"cost must be 'bits' or 'events', not {cost!r}.")
    circuit = bool(design.to_dict().get("circuit")) if circuit is None else circuit
    inputs = prepare(design)
    parts, offered = divide(inputs.signal), known_converters(inputs.design, bool(decoder))
    names = _names(converters, offered)
    # A key of the circuit may serve any of the converters.
    kinds = [
        {"encoder": None, "circuit.encoder": None, "encoder.kind": kind} for kind in UNITS
    ] * circuit
    unused = unused_keys(
        given,
        "compare",
        inputs.signal.bandwidth,
        circuit=circuit,
        points=[{}, *kinds],
        only_given=True,
        also={"encoder": None} if OWN in names else {},
    )
    if inputs.signal.peak > design.encoder.bound * (1 + 1e-6):
        raise DesignError(
            f"the signal reaches {inputs.signal.peak:.3g}, beyond encoder.bound. Converters are "
            "compared within their range: lower signal.amplitude or the front end's gain."
        )
    entries = [
        _contender(name, target, cost, circuit, bool(decoder))
        for target in targets
        for name in names
    ]
    check_size(design, len(entries))
    # The slow ones first, so that no core is left with one at the end.
    order = sorted(entries, key=lambda entry: not offered[entry.converter].fits_the_law)
    jobs: list[Job] = list(order)
    done = (runner or Runner())._rows([design] * len(order), circuit, "converters", jobs)
    rows = [done[order.index(entry)] for entry in entries]
    table = _table(design, entries, rows, per_bit, offered)
    if decoder:
        table.insert(
            len(table.columns) - 3,
            "decoder",
            [offered[e.converter].decoder["kind"] for e in entries],
        )
    command = f"compare design.toml --nmse {','.join(f'{x:g}' for x in targets)} --cost {cost}"
    command += f" --converters {','.join(names)}" * (converters is not None)
    command += f" --circuit --radio {per_bit:g}" if circuit else " --ideal"
    command += " --decoder adaptive" * bool(decoder)
    about = About(
        "comparison",
        design,
        ["converter", "target_db"],
        COSTS[cost],
        [_titled(*pair, offered) for pair in zip(entries, rows, strict=True)],
        command,
        diagnostics=of_severity(inputs.diagnostics),
    )
    about.summary += verdicts(table, cost)
    about.summary.append(method(parts, design.signal.starts or STARTS, inputs.signal.duration))
    about.summary += _remarks(table, circuit, per_bit, radio is not None)
    if decoder:
        about.summary.append(
            "Every converter but vbt-times has the adaptive decoder; vbt-consistent gives it the "
            "firing law too."
        )
    about.diagnostics += _doubts(table)
    about.say_of_keys(unused)
    best = [cheapest(table[table["target_db"] == target], cost) for target in targets]
    about.findings["cheapest"] = {
        f"{target:g}": None if row is None else row["converter"]
        for target, row in zip(targets, best, strict=True)
    }
    if beyond := [
        f"{e.converter} at {e.target_db:g}"
        for e, row in zip(entries, rows, strict=True)
        if row.get("out_of_reach")
    ]:
        about.findings["out_of_reach"] = beyond
    about.verdict = all(row is not None for row in best)
    if circuit:
        about.versions["ngspice"] = ngspice_version()
    return StudyTable._of(table, about)


def _contender(name: str, target: float, cost: Cost, circuit: bool, adaptive: bool) -> Contender:
    unit = unit_for(name) if name in laws() else None
    outside = (unit, unit.revision) if unit and unit.revision else ()
    return Contender(name, target, cost, circuit, adaptive, *outside)


def _titled(entry: Contender, row: dict[str, Any], offered: Offered) -> dict[str, Any]:
    title = f"{offered[entry.converter].label}, tuned for {entry.target_db:g} dB"
    return row["changes"] | {"title": title} if row.get("changes") else {}


def _targets(nmse: float | Iterable[float] | str) -> list[float]:
    given: list[Any] = list(nmse) if isinstance(nmse, Iterable) else [nmse]
    if isinstance(nmse, str):
        given = nmse.replace("−", "-").lower().replace("db", "").split(",")
    try:
        targets = [float(each) for each in given]
    except (TypeError, ValueError):
        targets = []
    if not targets or not all(_TIGHTEST_DB <= each <= _LOOSEST_DB for each in targets):
        raise DesignError(
            f"nmse takes targets from {_TIGHTEST_DB} to {_LOOSEST_DB} dB, such as -35,-45, "
            f"not {nmse!r}."
        )
    return sorted(set(targets), reverse=True)


def _names(converters: Iterable[str] | str | None, offered: Offered) -> list[str]:
    if converters is None:
        return list(offered)
    given = converters.split(",") if isinstance(converters, str) else converters
    names = {str(name).strip().lower() for name in given}
    if not names or names - set(offered):
        raise DesignError(f"converters takes some of {', '.join(offered)}, not {converters!r}.")
    return [name for name in offered if name in names]


def _radio(radio: float | str | None) -> float:
    try:
        joules = parse_quantity(radio, "J") if isinstance(radio, str) else radio
    except ValueError:
        joules = math.nan
    if joules is not None and not 0 <= joules < math.inf:
        raise DesignError(f"radio takes the energy of one bit, such as 10n, not {radio!r}.")
    return _RADIO if joules is None else joules


def _table(
    design: Design,
    entries: list[Contender],
    rows: list[dict[str, Any]],
    per_bit: float,
    offered: Offered,
) -> pd.DataFrame:
    figures = pd.DataFrame([row["figures"] for row in rows]).reindex(columns=_COLUMNS.split())
    figures = figures.where(figures.notna(), math.nan).infer_objects()
    if figures["encoder_power_w"].notna().any():
        sampler = [bool(offered[entry.converter].model) for entry in entries]
        steps = (2.0 ** figures["adc_bits"]).fillna(0) * figures["events_per_second"]
        figures["power_w"] = (
            figures["encoder_power_w"].mask(sampler, 0.0)
            + design.readout.energy_per_step * steps
            + per_bit * figures["coded_bits_per_second"]
        )
    figures = figures[[name for name in figures if name in _ALWAYS or figures[name].notna().any()]]
    labels = pd.DataFrame([{"converter": e.converter, "target_db": e.target_db} for e in entries])
    return pd.concat([labels, figures], axis=1).assign(
        warnings=[" ".join(messages(diagnostics_of(row))) for row in rows],
        error=[row.get("error", "") for row in rows],
        deck=[row.get("deck", "") for row in rows],
    )


def _remarks(table: pd.DataFrame, circuit: bool, per_bit: float, radio_given: bool) -> list[str]:
    remarks = [
        f"{_name(row)} is out of reach. {row['error']}"
        for row in table.to_dict("records")
        if row["error"]
    ]
    if "tightened" in table and (count := int(table["tightened"].eq(True).sum())):
        remarks.append(
            f"{count} of the {len(table)} missed the check, and were tightened until both parts "
            "passed. For those, nmse_unseen_db is the figure from before that."
        )
    if not circuit:
        remarks.append("The encoders are ideal; the timer, the ADC and the coder are real.")
    else:
        remarks.append(
            "FITTED: where the engine says so, figures come from a model that was fitted to "
            "ngspice, and nmse_ngspice_db is ngspice's own on the busiest piece. Converters with "
            "no engine, such as the uniform ADC, are ideal."
        )
    if "power_w" in table:
        remarks.append(
            "Power is the encoder's from ngspice, an ideal ADC at readout.energy_per_step, and a "
            f"radio at {format_quantity(per_bit, 'J')} a bit. It leaves out the timer, the coder "
            "and the uniform ADC's driver."
        )
    elif radio_given:
        remarks.append("No power is given, since these encoders have no figure for their own.")
    return remarks


def _doubts(table: pd.DataFrame) -> Iterator[Diagnostic]:
    for row in table.to_dict("records"):
        if row["warnings"]:
            yield warning("points-in-doubt", f"{_name(row)}: {row['warnings']}")
        if row["nmse_worst_db"] < row["target_db"] - _ALIKE:
            yield warning(
                "unequal-accuracy",
                f"{_name(row)} gives {row['nmse_worst_db']:.1f} dB. No cheaper setting was found, "
                "but it is not at the others' accuracy.",
            )


def _name(row: Mapping[Any, Any]) -> str:
    return f"{row['converter']} at {row['target_db']:g} dB"
