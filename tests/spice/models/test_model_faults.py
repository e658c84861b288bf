"""Files that are easily misread, and what ngspice's own complaints become."""

import pytest
import vendor_style
from support import MODELS, SHORT, said, short_run

import spicetem

AMP = "G1 0 x q n 6.283m\nR1 x 0 15.9meg\nC1 x 0 1n\nE1 o 0 x 0 1\n"


def amplifier(folder, offset, before="", name="amp.lib"):
    """An op-amp whose offset is the voltage from p to q."""
    (folder / name).write_text(f"{before}\n.subckt amp p n vp vn o\n{offset}\n{AMP}.ends\n")
    return folder / name


def offset_of(file, changes=None):
    model = {"circuit.opamp.model": {"file": file, "subckt": "amp"}}
    return spicetem.characterize("opamp", "tone", model | (changes or {}))["offset"]


@pytest.mark.parametrize(
    ("name", "millivolts"),
    [
        *((name, -1) for name in ("dollar_cont", "slash_line", "param_func", "limit_stat")),
        *((name, -1) for name in ("data_file", "gnd_params")),
        *((name, 1) for name in ("parameters", "option_dropped", "glued_ends", "hash_comment")),
        *((name, 1) for name in ("mfg", "nested_braces", "global_source")),
        ("r_1k5", 1.5),
    ],
)
@pytest.mark.filterwarnings("error")
def test_the_offset_is_as_written(name, millivolts):
    assert offset_of(MODELS / f"{name}.lib") == pytest.approx(millivolts * 1e-3, rel=1e-3)


def test_a_pin_called_gnd_is_a_pin(cli):
    pins, supply = "a b control v+ v-", "circuit.supply=1.25"
    status, out, _ = cli(
        "characterize", "reset", "--file", MODELS / "gnd_pin.lib", "--pins", pins, "--set", supply
    )
    assert (status, "on_resistance = 10\n" in out) == (0, True)


def test_a_statistical_model_follows_the_seed():
    first, again, other = (offset_of(MODELS / "gauss.lib", {"circuit.seed": s}) for s in (0, 0, 1))
    assert first == again != other


@pytest.mark.medium
def test_the_calibration_sees_the_same_draw(tmp_path):
    """A behavioural source draws last, so a draw in one deck alone would shift it."""
    front_end = tmp_path / "front.lib"
    front_end.write_text(
        ".subckt front p n ref vp vn o\nE1 o ref p n {2000 * gauss(1, 1e-9, 1)}\n.ends\n"
    )
    changes = {
        "circuit.signal_integrator.opamp.model.file": amplifier(
            tmp_path, "Bos q p v=agauss(0, 20m, 1)"
        ),
        "circuit.front_end": {"gain": 2000, "model": {"file": front_end}},
        "signal.volts": 1e-3,
        "calibration.enabled": True,
    }
    result = short_run(changes)
    assert result.circuit.measurement_error_db > -50
    assert result.calibrated.measurement_error_db < -75


def test_an_ignored_parameter_is_a_warning_with_its_line():
    file, quoted = (
        MODELS / "typo_param.lib",
        r"typo_param.lib, line 5: .*\(iss\) - ignored.*\(foo\)",
    )
    with pytest.warns(UserWarning, match=quoted):
        offset_of(file)
    result = short_run({"circuit.summer.opamp.model.file": file})
    assert "line 5: " in said(result, "model-line-ignored")


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ("Vos q p {vo}", r"line 3: Undefined parameter \[vo\]"),
        ("Vos q p 1m\nD1 vn vp absent", r"line 4: .*(modelname|find model)"),
        ("Vos q p 1m\nC2 vn vp 1p leak=1g", r"line 4: .*leak"),
        ("Vos q p 1m\n\nB2 k 0 v=odd(v(p))", r"line 5: .*odd"),
    ],
)
def test_ngspices_error_comes_with_the_users_line(tmp_path, lines, cause):
    with pytest.raises(spicetem.SimulationError, match=f"amp.lib, {cause}"):
        offset_of(amplifier(tmp_path, lines))


@pytest.mark.parametrize(
    ("name", "devices", "cause"),
    [
        ("binned", ("n5", "p5"), "no model for this length .* circuit.pdk.min_length"),
        ("osdi_pdk", ("nch", "pch"), "needs OSDI.*`spicetem netlist"),
    ],
)
def test_a_pdk_that_cannot_run_says_why(name, devices, cause):
    pdk = {"library": MODELS / f"{name}.lib", "nmos": devices[0], "pmos": devices[1]}
    with pytest.raises(spicetem.SimulationError, match=rf"{name}.lib, line \d+: .*{cause}"):
        spicetem.characterize("reset", "tone", {"circuit.level": "transistor", "circuit.pdk": pdk})


def test_pin_names_give_their_order():
    model = {"file": MODELS / "pin_names.lib"}
    named = spicetem.netlist("tone", {"circuit.opamp.model": model})
    told = spicetem.netlist("tone", {"circuit.opamp.model": model | {"pins": "in- in+ v- v+ out"}})
    assert (named.text, named.warnings) == (told.text, ())


def test_pin_names_that_leave_the_order_open_are_refused(tmp_path):
    text = (MODELS / "pin_names.lib").read_text().replace("V- V+", "S1 S2")
    (tmp_path / "amp.lib").write_text(text)
    with pytest.raises(spicetem.DesignError, match=r'line 2: .*pins = "in- in\+ v\+ v- out"'):
        spicetem.netlist("tone", {"circuit.opamp.model.file": tmp_path / "amp.lib"})


def test_a_bare_model_says_how_it_can_be_used():
    with pytest.raises(spicetem.FileError, match=r"bare \.model \(fet\).* circuit.reset.model"):
        offset_of(MODELS / "bare_model.lib")


@pytest.mark.parametrize(
    "elsewhere",
    [
        ".include gone.lib",
        ".subckt open a b\nR1 a b 1",
        ".subckt secret a b\n$CDNENCSTART\nabc\n$CDNENCFINISH\n.ends",
        ".subckt other a b\nX1 a b absent\nA1 1 2 0 0 0 0 5 0 OTA\n.ends\n.ends\n.subckt",
        ".param bad={1/undefined} worse={{{\n.model broken d(is={bad})",
        ".if (undefined == 1)\n.model maybe d\n.endif",
        ".options scale=1u reltol=1\nV1 in 0 1\nX1 in 0 a b out amp\n.tran 1 2\n.end",
        ".control\ntran 1u 1m\nplot v(out)\n.endc",
        "Downloaded from a forum\n(c) 1994\n\x1a",
    ],
)
def test_a_fault_elsewhere_does_not_reach_the_deck(tmp_path, elsewhere):
    if elsewhere.endswith(".subckt"):
        elsewhere += "\n.ends"
    clean, faulty = (
        spicetem.netlist(
            "tone", {"circuit.opamp.model": {"file": file, "subckt": "amp"}} | SHORT
        ).files["model1.lib"]
        for file in (
            amplifier(tmp_path, "Vos q p 1m", name="clean.lib"),
            amplifier(tmp_path, "Vos q p 1m", elsewhere),
        )
    )
    assert faulty == clean


def test_two_files_keep_their_own_parameters_models_and_global_nodes(tmp_path):
    def shared(ohms):
        return (
            f".param r={ohms} twice(x)={{2*x}}\n.model load r(r={{twice(r)}})\n"
            ".global out\nI1 0 out 1u\nR1 out 0 load"
        )

    files = [amplifier(tmp_path, "Eos q p out 0 1", shared(r), f"{r}.lib") for r in (500, 2000)]
    blocks = ("summer", "signal_integrator")
    result = short_run(
        {f"circuit.{b}.opamp.model.file": file for b, file in zip(blocks, files, strict=True)}
    )
    virtual = [abs(result.waveforms[f"x{block}.virtual"][0]) for block in blocks]
    assert virtual == pytest.approx([1e-3, 4e-3], rel=0.05)


def test_a_mode_that_one_file_needs_is_not_forced_on_another_in_silence(tmp_path):
    (tmp_path / "ps.lib").write_text(vendor_style.PSPICE_OPAMP)
    native = amplifier(tmp_path, ".param vt=1m\nVos q p {vt}")
    deck = spicetem.netlist(
        "tone",
        {
            "circuit.summer.opamp.model.file": tmp_path / "ps.lib",
            "circuit.shift.opamp.model.file": native,
        },
    )
    assert "amp.lib, line 3: '.param vt=1m'" in said(deck, "model-in-doubt")


def test_an_option_for_the_whole_deck_is_named(tmp_path):
    with pytest.warns(UserWarning, match="line 1: temp=85 would act on the whole deck"):
        offset_of(amplifier(tmp_path, "Vos q p 1m", ".temp 85"))


@pytest.mark.parametrize(
    "line",
    [
        "*#shell touch MARK",
        "\r*# shell touch MARK",
        "$#shell touch MARK",
        "=#shell touch MARK",
        "R9 a b 1 \\\\\n*#shell touch MARK\n.ends\n.subckt other a b",
        ".if (0)\nR#shell touch MARK\n.endif",
        ".subckt unused a\nR#shell touch MARK\n.ends",
        ".control\nplot `touch MARK`\n.endc",
        ".control\npre_osdi MARK\n.endc",
        '.param t="d_pro" u="cess"\nA1 [p] null null [k] m\n.model m {t}{u}(process_file="touch")',
        'A1 [p] [k] m\n.model m d_cosim(simulation="MARK")',
        ".osdi MARK",
    ],
)
def test_no_line_reaches_a_shell_or_native_code(tmp_path, line):
    mark = tmp_path / "mark"
    file = amplifier(tmp_path, f"Vos q p 1m\n{line.replace('MARK', str(mark))}")
    try:
        deck = spicetem.netlist("tone", {"circuit.opamp.model": {"file": file, "subckt": "amp"}})
    except spicetem.FileError as error:
        assert "amp.lib, line" in str(error)
    else:
        lines = deck.files["model1.lib"].splitlines()
        assert not [text for text in lines if "#" in text[:2] or "osdi" in text or "d_pro" in text]


def test_a_data_file_must_be_the_models_own(tmp_path):
    (tmp_path / "private.txt").write_text("0 1\n")
    (folder := tmp_path / "models").mkdir()
    source = 'A1 %vd([q p]) table\n.model table filesource(file="../private.txt")'
    with pytest.raises(spicetem.FileError, match=r"line 4: the data file .* not in this file's"):
        offset_of(amplifier(folder, source))
