"""Each key that a user sets is used, or the command says that it was not."""

import contextlib
import functools
import itertools
import re
import sys
import typing
from pathlib import Path

import numpy as np
import pytest
from support import FAULTS, codes, said

import spicetem
from spicetem import Design, Runner
from spicetem.circuits.bench import simulating
from spicetem.circuits.bench.deck import encoder_deck
from spicetem.circuits.blocks import characterization
from spicetem.cli import app
from spicetem.design.keys import all_fields
from spicetem.design.section import types_of, unit_of
from spicetem.runs.inputs import hardware_for, prepare
from spicetem.runs.keys import trials, unused
from spicetem.support.diagnostics import messages

BASE = Design.load(
    "tone",
    {
        "signal.duration": 0.17,
        "decoder.kind": "least-squares",
        "circuit": {"accuracy": "draft", "signal_integrator.c_error": 0.01},
        "specs.circuit.firings.min": 1,
        "corners.hot.title": "hot",
    },
)
# The title is only shown, and a limit only guards.
KEYS = [(k, f) for k, f in all_fields(Design) if not k.startswith(("format", "title", "limits."))]
TABLES = [
    {"ideal.firings.max": 1},
    {"readout.jitter.sigma": 1e-9},
    {"circuit.temperature": 50},
    {"cold.circuit.temperature": 0},
]
# A command that simulates no signal, or no circuit, takes these as the hardware's description.
DESCRIBING = {
    "calibrate": ("signal.",),
    "decode": ("signal.", "circuit.", "encoder.", "readout."),
    "score": ("circuit.", "readout."),
}
ALONE = {"runner": Runner(1, cache=False)}


def values_for(field):
    """From its type alone, so that a new key needs nothing here."""
    kinds = types_of(field)
    choices = [
        c for t in kinds if typing.get_origin(t) is typing.Literal for c in typing.get_args(t)
    ]
    if unit_of(field) is not None:
        usual = [1.5 * field.default, 2 * field.default] if field.default else []
        return [*usual, 0.01, 3, 70, 1e-5, 1e4]
    return choices or [True, False, "conventional", str(FAULTS / "drawn_offset.lib"), *TABLES]


def designs_with(key, field):
    for value in values_for(field):
        with contextlib.suppress(spicetem.DesignError):
            if (design := BASE.replace({key: value})) != BASE:
                yield design


class Settled(BaseException):
    """The key was reported, or has changed what ngspice is given."""


class Handed(BaseException):
    """Holds the designs of a study's first points."""


def of_result(result):
    shown = [result.figures(), result.components, result.health, result.verdicts(), result.unit]
    return shown, [each.code for each in result.diagnostics]


def of_decoded(decoded):
    return decoded.signal(np.linspace(0.01, 0.1, 9)).tolist(), decoded.unit


def of_calibration(design, **options):
    made = spicetem.calibrate(design, "c.json", **options)
    return made.figures, re.sub(r'(?s)"(hardware|identity)": {.*?}', "", Path("c.json").read_text())


def written(*arguments):
    def command(design):
        design.save("d.toml")
        app([*map(str, arguments), "--out", "o.csv"], standalone_mode=False)
        return Path("o.csv").read_text()

    return command


def of_template(design):
    design.save("d.toml")
    app(["template", "comparator", "d.toml"], standalone_mode=False)
    return spicetem.template("comparator", design)


def of_operating(design):
    """This circuit has no transistor, so the deck that it would have probed stands for them."""
    with contextlib.suppress(spicetem.DesignError):
        spicetem.operating(design)
    inputs = prepare(design)
    deck = encoder_deck(hardware_for(inputs), inputs.stimulus).deck
    return deck.text, deck.files


# Each gives what the user would see. A study's points are runs, so it need only hand the key on.
COMMANDS = {
    "run": lambda d: of_result(spicetem.run(d)),
    "run --ideal": lambda d: of_result(spicetem.run(d, circuit=False)),
    "netlist": lambda d: (lambda deck: (deck.text, deck.files))(spicetem.netlist(d)),
    "calibrate": of_calibration,
    "encode": written("encode", "d.toml"),
    "decode": lambda d: of_decoded(spicetem.decode(d, "e.csv")),
    "score": lambda d: of_result(spicetem.score(d, "e.csv")),
    "characterize": lambda d: spicetem.characterize("reset", d),
    "template": of_template,
    "operating": of_operating,
    "compare": lambda d: spicetem.compare(
        d, -30, converters="uniform", circuit=False, searches=1, **ALONE
    ).pipe(lambda study: (study.to_csv(), study.summary)),
}
STUDIES = {
    "sweep": lambda d: spicetem.sweep(d, {"title": ["a"]}),
    "corners": spicetem.corners,
    "montecarlo": lambda d: spicetem.montecarlo(d, 1),
    "budget": spicetem.budget,
    "size": lambda d: spicetem.size(d, "limits.timeout", 50, 60),
    "levels": lambda d: spicetem.levels(d, [-6]),
    "datasheet": spicetem.datasheet,
    "tune": lambda d: spicetem.tune(d, -30, starts=1),
    "compare --circuit": lambda d: spicetem.compare(d, -30, converters="vbt"),
}


class Walk:
    def __init__(self, monkeypatch):
        self.key, self.in_a_study, self.decks = None, False, {}
        self._patch(monkeypatch, unused.unused_keys, self._reporting)
        for module in (simulating, characterization):
            monkeypatch.setattr(module, "simulate", functools.partial(self._run, module.simulate))
        monkeypatch.setattr(Runner, "_rows", functools.partialmethod(self._handing(Runner._rows)))
        # Each command tries the key on the same circuit.
        tried, reaches = {}, trials.Trial.reaches_the_circuit

        def once(trial, key):
            if key == self.key and (name := (repr(trial.given), key)) not in tried:
                tried[name] = reaches(trial, key)
            return key != self.key or tried[name]

        monkeypatch.setattr(trials.Trial, "reaches_the_circuit", once)
        spicetem.write_events(spicetem.run(BASE).circuit.events, "e.csv")
        self.usual = {name: command(BASE) for name, command in COMMANDS.items()}
        self.usual |= {name: self._of_a_study(name, BASE) for name in STUDIES}

    def _patch(self, monkeypatch, real, spy):
        for name in spicetem.__all__:
            getattr(spicetem, name)
        for module in [m for name, m in sys.modules.items() if name.startswith("spicetem.")]:
            if vars(module).get(real.__name__) is real:
                monkeypatch.setattr(module, real.__name__, functools.partial(spy, real))

    def _reporting(self, real, *arguments, **options):
        found = real(*arguments, **options)
        if any(self.key in each.message.rpartition(": ")[2][:-1].split(", ") for each in found):
            raise Settled
        return found

    def _run(self, real, deck, *arguments, **options):
        if (name := (deck.text, *deck.files.values())) not in self.decks:
            if self.key:
                raise Settled
            self.decks[name] = real(deck, *arguments, **options)
        return self.decks[name]

    def _handing(self, real):
        def rows(runner, designs, *arguments):
            if not self.in_a_study:
                return real(runner, designs, *arguments)
            raise Handed(list(designs))

        return rows

    def _of_a_study(self, name, design):
        self.in_a_study = True
        try:
            STUDIES[name](design)
        except Handed as handed:
            return handed.args[0]
        finally:
            self.in_a_study = False

    def settles(self, name, key, design):
        self.key = key
        try:
            seen = self._of_a_study(name, design) if name in STUDIES else COMMANDS[name](design)
        except (Settled, spicetem.TemError):
            return True
        return seen != self.usual[name]


@pytest.mark.slow
@pytest.mark.parametrize("part", range(4))
def test_every_key_is_used_or_reported_by_every_command(part, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    walk, silent = Walk(monkeypatch), []
    for at, (key, field) in enumerate(KEYS[part::4]):
        # Studies hand on or report their keys by one route, so they take turns.
        names = [*COMMANDS, *list(STUDIES)[at % 3 :: 3]]
        names = [name for name in names if not key.startswith(DESCRIBING.get(name, ()))]
        designs = itertools.tee(designs_with(key, field), len(names))
        for name, each in zip(names, designs, strict=True):
            verdicts = (walk.settles(name, key, design) for design in each)
            # A key that no value suits without another key is refused, which is not silent.
            if not (next(verdicts, True) or any(verdicts)):
                silent.append(f"{name}: {key}")
    assert not silent, "\n".join(silent)


def test_the_walk_has_every_command_that_takes_a_design():
    from typer.main import get_command

    commands = get_command(app).commands.items()
    taking = {name for name, each in commands if "design" in [p.name for p in each.params]}
    # `layout` takes only a chip, and its own test has its unused keys.
    assert taking - {"layout"} <= {name.split()[0] for name in COMMANDS | STUDIES}


@pytest.mark.parametrize("seed", range(4))
def test_a_key_that_is_said_to_have_no_effect_leaves_the_deck_alone(seed):
    random = np.random.default_rng(seed)
    base = Design.load(random.choice(["chirp-asdm", "chirp-conventional", "ecg-front-end"]))
    base = base.replace({"signal.duration": 0.05, "circuit.parts": None})
    for row in random.permutation(len(KEYS))[:12]:
        key, field = KEYS[row]
        with contextlib.suppress(spicetem.TemError, StopIteration):
            value = next(designs_with(key, field))[key]
            deck = spicetem.netlist(base, {key: value})
            if "key-not-used" in codes(deck) and not key.endswith("level"):
                assert deck.text == spicetem.netlist(base).text, key


def test_decoding_says_nothing_of_the_keys_that_describe_the_hardware(chirp, tmp_path):
    spicetem.write_events(chirp.circuit.events, tmp_path / "e.csv")
    changes = {"circuit.parts": "precision", "specs.circuit.firings.min": 1}
    decoded = spicetem.decode("chirp", tmp_path / "e.csv", changes)
    assert codes(decoded, "note").count("key-not-used") == 1
    assert said(decoded, "key-not-used").endswith(": specs.")


def test_an_ideal_run_says_that_it_has_no_timer():
    result = spicetem.run(FAULTS / "coarse_clock.toml", circuit=False)
    assert any("readout.clock" in d.message for d in result.diagnostics if d.code == "key-not-used")


@pytest.mark.parametrize("key", ["circuit.comparator.offset", "circuit.main_integrator.resistance"])
def test_a_chips_netlist_says_that_it_has_no_such_block(key):
    deck = spicetem.netlist("ecg-micropower-conventional", {key: 0.01, "signal.duration": 0.02})
    assert key in said(deck, "key-not-used")


def test_a_study_warns_of_a_key_that_acts_at_no_point():
    design = BASE.replace(
        {"encoder.kind": "conventional", "circuit": None, "signal.duration": 0.02}
    )
    vary = {"circuit.squarer.offset": [1e-3], "circuit.accuracy": ["draft"]}
    study = spicetem.sweep(design, vary, **ALONE)
    assert "circuit.squarer.offset" in study["warnings"][0]
    study = spicetem.sweep(design, vary | {"encoder.kind": "conventional,vbt"}, **ALONE)
    assert "key-not-used" not in codes(study)
    assert "corners" in said(study, "key-not-used")


def test_compare_names_a_key_that_none_of_a_levels_encoders_takes():
    design = Design.load("ecg-micropower", {"circuit.comparator.offset": 0.01})
    study = spicetem.compare(design, -30, converters="uniform", **ALONE)
    assert "circuit.comparator.offset" in " ".join(messages(study.diagnostics))
