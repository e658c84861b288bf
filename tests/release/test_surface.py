"""Every name, argument, key and flag of each release is still there, in its place."""

import functools
import importlib
import inspect
import tomllib
from pathlib import Path

import pytest
import typer

import spicetem
from spicetem.cli import app

RELEASES = [tomllib.loads(p.read_text()) for p in sorted(Path(__file__).parent.glob("surface_*"))]


def each(table):
    return [item for release in RELEASES for item in release.get(table, {}).items()]


@pytest.mark.parametrize(("name", "arguments"), each("names"))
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


@pytest.mark.parametrize(("command", "flags"), each("flags"))
def test_a_released_command_takes_its_released_flags(command, flags):
    parameters = typer.main.get_command(app).commands[command].params
    assert set(flags.split()) <= {flag for parameter in parameters for flag in parameter.opts}


@pytest.mark.parametrize(("key", "words"), each("choices"))
def test_a_released_key_takes_its_released_words(key, words):
    for word in words.split():
        assert spicetem.Design().replace({key: word})[key] == word


@pytest.mark.parametrize("released", RELEASES, ids=["first", "second"])
def test_every_released_key_figure_and_preset_is_known(released):
    design = spicetem.Design()
    values = {key: design[key] for key in ["format", *released["keys"].split()]}
    assert values["format"] == 1
    assert set(released["presets"]) <= set(spicetem.presets())
    specs = {
        f"specs.{side}.{figure}.min": -1e9
        for side in ("ideal", "circuit", "calibrated")
        for figure in released["figures"].split()
    }
    result = spicetem.run("tone", specs | {"signal.duration": 0.03}, circuit=False)
    assert len(result.design.specs) == len(specs)
    assert all(hasattr(result.ideal, figure) for figure in released["figures"].split())
