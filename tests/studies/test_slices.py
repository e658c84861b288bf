import pickle

import matplotlib.pyplot as plt
import pandas as pd
import pytest
from support import ROOT

import spicetem
from spicetem import Design, DesignError, Runner, Study, plots

BETA, ALPHA, FIRINGS = "encoder.beta", "encoder.alpha", "ideal.firings"


@pytest.fixture(scope="module")
def study():
    return spicetem.sweep(
        Design.load("tone", {"signal.duration": 0.1}),
        {ALPHA: [0.3, 0.6], BETA: [4e4, 1e4, 2e4]},
        figure=FIRINGS,
        circuit=False,
        runner=Runner(1, cache=False),
    )


@pytest.fixture(autouse=True)
def no_figures_left():
    yield
    plt.close("all")


@pytest.mark.parametrize(
    "reshape",
    [
        lambda part: part,
        lambda part: part.reset_index(drop=True),
        lambda part: part.sort_values(FIRINGS, ascending=False, ignore_index=True),
        lambda part: part.set_index(BETA),
        lambda part: part[[FIRINGS]],
        lambda part: part[[BETA, "ideal.nmse_db", FIRINGS]].reset_index(),
        lambda part: part.round(1).assign(mine=1).reset_index(drop=True),
        lambda part: pickle.loads(pickle.dumps(part.copy())),
    ],
)
def test_a_slice_knows_its_points_however_it_is_reshaped(study, reshape):
    part = reshape(study.query(f"`{ALPHA}` > 0.5 and `{BETA}` < 3e4"))
    worst = part.worst()
    assert (worst[ALPHA], worst[BETA]) == (0.6, 2e4)
    for row, firings in part[FIRINGS].items():
        assert spicetem.run(part.design_at(row), circuit=False).ideal.firings == firings
    assert list(plots.curves(part).lines[0].get_xdata()) == [1e4, 2e4]
    assert list(part.draw().lines[0].get_ydata()) == sorted(part[FIRINGS])


def test_what_is_no_slice_is_refused_and_is_still_a_table(study):
    with pytest.raises(DesignError, match="no row 0"):
        study[3:].design_at(0)
    with pytest.raises(DesignError, match="no longer be matched"):
        (study[[BETA, FIRINGS]] * 1.1)[1:].worst()
    joined = pd.concat([study, study])
    with pytest.raises(DesignError, match="not a study"):
        joined.worst()
    assert "<table" in joined._repr_html_() and "<table" in study.T._repr_html_()


@pytest.mark.parametrize("kind", ["corners", "montecarlo", "sizing", "budget"])
def test_a_slice_of_any_kind_is_drawn(kind):
    part = Study.load(ROOT / "tests" / "format_1_studies" / kind)[-1:]
    assert part.draw().has_data() and part[["circuit.nmse_db"]].draw().has_data()
