"""Every name, argument, key and flag of the first release is still there, in its place."""

import functools
import importlib
import inspect
import tomllib
from pathlib import Path

import pytest
import typer

import spicetem
from spicetem.cli import app

RELEASED = tomllib.loads(Path(__file__).with_name("surface_1.toml").read_text())


@pytest.mark.parametrize(("name", "arguments"), RELEASED["names"].items())
def test_a_released_name_takes_its_released_arguments(name, arguments):
    package, *path = name.split(".")
    found = functools.reduce(getattr, path, importlib.import_module(package))
    if not arguments:
        return
    before = inspect.signature(eval(f"lambda {arguments[1:-1]}: None")).parameters
    now = {k: p for k, p in inspect.signature(found).parameters.items() if k != "self"}
    for place, old in enumerate(before.values()):
        new = now[old.name]
        assert new.kind == old.kind
        assert new.default == old.default or (old.default is ... and new.default is not new.empty)
        assert old.kind != old.POSITIONAL_OR_KEYWORD or list(now)[place] == old.name
    assert all(now[added].default is not inspect.Parameter.empty for added in now.keys() - before)


def test_the_import_paths_of_the_manual_and_the_notebooks():
    import behavioral.diagnostics
    import behavioral.signals
    import spicetem.plots
    from spicetem import plots

    assert plots is spicetem.plots
    assert behavioral.diagnostics.firing_rate and behavioral.signals.chirp


@pytest.mark.parametrize(("command", "flags"), RELEASED["flags"].items())
def test_a_released_command_takes_its_released_flags(command, flags):
    parameters = typer.main.get_command(app).commands[command].params
    assert set(flags.split()) <= {flag for parameter in parameters for flag in parameter.opts}


def test_every_released_key_figure_and_preset_is_known():
    design = spicetem.Design()
    assert [design[key] for key in RELEASED["keys"].split()][:2] == [1, ""]
    assert set(RELEASED["presets"]) <= set(spicetem.presets())
    specs = {
        f"specs.{side}.{figure}.min": -1e9
        for side in ("ideal", "circuit", "calibrated")
        for figure in RELEASED["figures"].split()
    }
    result = spicetem.run("tone", specs | {"signal.duration": 0.03}, circuit=False)
    assert len(result.design.specs) == len(specs)
    assert all(hasattr(result.ideal, figure) for figure in RELEASED["figures"].split())
