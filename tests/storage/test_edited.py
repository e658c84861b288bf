"""A stored folder that was sorted, cut or edited loads right, or is refused."""

import json
import shutil

import pandas as pd
import pytest
from support import ROOT, SHORT, short_run

import spicetem
from spicetem import Design, FileError, Result, Runner, Study

TONE = Design.load(
    "tone",
    SHORT
    | {
        "signal.duration": 0.02,
        "circuit": {"accuracy": "draft", "comparator.offset": 0.02, "integrator.c_error": 0.01},
        "tolerances.encoder.alpha.sigma": 0.01,
        "corners": {"hot.circuit.temperature": 85, "late.circuit.comparator.delay": 1e-5},
    },
)
ALONE = {"runner": Runner(1, cache=False)}
STUDIES = {
    "sweep": lambda: spicetem.sweep(
        TONE,
        {"encoder.alpha": "0.3:0.4:3", "encoder.cancel_shift": "true,false"},
        circuit=False,
        **ALONE,
    ),
    "montecarlo": lambda: spicetem.montecarlo(TONE, 4, circuit=False, **ALONE),
    "corners": lambda: spicetem.corners(TONE, **ALONE),
    "budget": lambda: spicetem.budget(TONE, **ALONE),
    "levels": lambda: spicetem.levels(TONE, [-20, -6, 0], **ALONE),
    "size": lambda: spicetem.size(
        TONE, "readout.bits", 4, 12, specs={"circuit.measurement_error_db.max": -25}, **ALONE
    ),
    "compare": lambda: spicetem.compare(
        "tone", [-20, -30], converters="asdm,conventional", **ALONE
    ),
}


def resave(folder, change, **how):
    table = pd.read_csv(folder / "results.csv", dtype=str, keep_default_na=False)
    change(table).to_csv(folder / "results.csv", index=False, **how)


@pytest.mark.medium
@pytest.mark.parametrize("kind", STUDIES)
def test_a_sorted_table_keeps_each_rows_design(kind, tmp_path):
    study = STUDIES[kind]()
    designs = [study.design_at(row) for row in study.index]
    resave(study.save(tmp_path), lambda table: table[::-1])
    for _ in ("as it is stored today", "as the second release stored it"):
        loaded = Study.load(tmp_path)
        assert [loaded.design_at(row) for row in loaded.index] == designs[::-1]
        if "row" in study.findings:
            assert loaded.design_at(loaded.findings["row"]) == designs[study.findings["row"]]
        facts = json.loads((tmp_path / "study.json").read_text())
        facts.pop("table", None)
        (tmp_path / "study.json").write_text(json.dumps(facts))


@pytest.fixture
def sweep(tmp_path):
    study = STUDIES["sweep"]()
    study.save(tmp_path)
    return study


def test_a_spreadsheets_rounding_and_a_new_column_cost_nothing(sweep, tmp_path):
    table = pd.DataFrame(sweep).assign(mine="ok").map(lambda x: str(x).upper() if x is True else x)
    table.to_csv(tmp_path / "results.csv", index=False, float_format="%.3g", lineterminator="\r\n")
    loaded = Study.load(tmp_path)
    assert loaded["ideal.nmse_db"].equals(sweep["ideal.nmse_db"])
    assert list(loaded["mine"]) == ["ok"] * 6


@pytest.mark.parametrize(
    ("change", "how", "cause"),
    [
        (lambda table: table[1:], {}, "5 rows"),
        (lambda table: table.iloc[[0, 0, 2, 3, 4, 5]], {}, "in row 3"),
        (lambda table: table.assign(**{"ideal.firings": "99"}), {}, "ideal.firings in row 2"),
        (
            lambda table: table.assign(**{"encoder.alpha": table["encoder.alpha"][::-1].array}),
            {},
            "row 2",
        ),
        (lambda table: table, {"sep": ";"}, "commas"),
    ],
)
def test_a_cut_or_edited_table_is_refused(sweep, tmp_path, change, how, cause):
    resave(tmp_path, change, **how)
    with pytest.raises(FileError, match=cause):
        Study.load(tmp_path)


@pytest.mark.parametrize("name", ["events_circuit.csv", "events_ideal.csv", "waveforms.csv"])
def test_a_runs_table_that_was_cut_or_edited_is_refused(name, tmp_path):
    new, old = short_run().save(tmp_path / "new"), tmp_path / "old"
    shutil.copytree(ROOT / "tests" / "format_1_second_release" / "run", old)
    table = pd.read_csv(new / name)
    table.to_csv(new / name, index=False, float_format="%.15g", lineterminator="\r\n")
    assert Result.load(new).circuit.firings == len(pd.read_csv(new / "events_circuit.csv"))
    table.iloc[5, -1] *= 1.01
    table.to_csv(new / name, index=False)
    lines = (old / name).read_text().splitlines(keepends=True)
    (old / name).write_text("".join(lines[: len(lines) // 2]))
    for folder in (new, old):
        with pytest.raises(FileError, match=f"{name}.*cut or edited"):
            Result.load(folder)
