from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.figure import Figure

import spicetem
from spicetem import plots
from spicetem.report.svg import Chart


@pytest.fixture(scope="module")
def result():
    return spicetem.run("chirp")


def texts(chart):
    return [text.text for text in ElementTree.fromstring(chart.svg()).iterfind(".//{*}text")]


@pytest.mark.parametrize(
    "name", ["reconstruction", "error", "rate", "raster", "interval_error", "spectrum", "nodes"]
)
def test_a_chart_has_matplotlibs_limits_and_labels(result, name):
    plot = getattr(plots, name)
    ax, chart = plot(result, ax=Figure().subplots()), plot(result, ax=Chart((8, 2.8)))
    np.testing.assert_allclose(chart.get_xlim(), ax.get_xlim())
    np.testing.assert_allclose(chart.get_ylim(), ax.get_ylim())
    labels = {ax.get_xlabel(), ax.get_ylabel(), *ax.get_legend_handles_labels()[1]}
    assert labels - {""} <= set(texts(chart))


@pytest.mark.parametrize(
    "y",
    [[], [0, 0], [1, 1 + 1e-15], [1, 1 + 1e-8], [-3e-14, 2e-14], [0, 1e12], [1, np.nan, -np.inf]],
)
def test_any_values_give_distinct_ticks_and_a_valid_path(y):
    chart = Chart((8, 2.8))
    chart.x_unit = "s"
    chart.plot(1000 + 1e-3 * np.arange(len(y)), y)
    ticks = list(filter(None, texts(chart)))
    assert len(set(ticks)) == len(ticks) >= 6
    assert b"nan" not in chart.svg() and b"inf" not in chart.svg()


def test_text_is_escaped():
    chart = Chart((8, 2.8))
    chart.set_title("<script>&")
    assert "<script>&" in texts(chart)
