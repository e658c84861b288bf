"""The ideal encoder with sliders, for a notebook."""

from __future__ import annotations

import math
from typing import Any

from matplotlib.figure import Figure

from behavioral import TemError

from ..runs.inputs import DesignLike, prepare
from ..runs.results.result import as_design
from ..runs.running import run
from ..support.errors import DesignError, import_extra
from . import run_plots
from .style import png


def explore(design: DesignLike = "chirp") -> Any:
    """Make sliders for α, β and the shift, which redraw the ideal encoder's result in a notebook.

    Args:
        design: A `Design`, a preset's name or a design file, with a VBT or two-level encoder.

    Returns:
        The widget. It needs ipywidgets.

    Example:
        >>> import spicetem
        >>> widget = spicetem.explore("chirp")
        >>> widget.children[0].description
        'α'
    """
    widgets = import_extra("ipywidgets", "The slider view")
    design = prepare(as_design(design)).design
    encoder = design.encoder
    if encoder.beta is None:
        raise DesignError("the sliders are for a VBT or two-level encoder.")
    decade, options = math.log10(encoder.beta), {"continuous_update": False}
    sliders = {
        "encoder.alpha": widgets.FloatSlider(
            encoder.alpha, min=0.01, max=0.99, step=0.01, description="α", **options
        ),
        "encoder.beta": widgets.FloatLogSlider(
            encoder.beta, min=decade - 1.5, max=decade + 1.5, step=0.02, description="β", **options
        ),
        "encoder.shift": widgets.FloatSlider(
            encoder.shift, min=0, max=10 * encoder.bound, description="shift", **options
        ),
    }
    caption, picture = widgets.Label(), widgets.Image(format="png")

    def redraw(_: object = None) -> None:
        try:
            result = run(
                design, {key: slider.value for key, slider in sliders.items()}, circuit=False
            )
        except TemError as error:
            caption.value = str(error)
            return
        caption.value = f"{result.ideal.firings} firings, {result.ideal.nmse_covered_db:.1f} dB"
        figure = Figure(figsize=(8, 4.6), layout="constrained")
        upper, lower = figure.subplots(2, sharex=True)
        run_plots.reconstruction(result, upper)
        run_plots.rate(result, lower)
        picture.value = png(figure)

    for slider in sliders.values():
        slider.observe(redraw, "value")
    redraw()
    return widgets.VBox([*sliders.values(), caption, picture])
