import importlib
import inspect
import pkgutil
import re

import pytest

import spicetem
from spicetem import receiver
from spicetem.runs.inputs import hardware_for, prepare

# Each of these holds the input or the conditions of a run, or says where to find them.
REVEALING = (
    r"\b(Signal|Design|Source|Inputs|Stimulus|Simulated|Waveforms|Result|Any"
    r"|Hardware|Implementation|Circuit)\b"
)


def test_no_public_function_of_the_receiver_can_be_handed_the_input():
    functions = [
        function
        for found in pkgutil.iter_modules(receiver.__path__)
        for name, function in vars(
            importlib.import_module(f"{receiver.__name__}.{found.name}")
        ).items()
        if inspect.isfunction(function) and function.__module__.startswith(receiver.__name__)
        if not name.startswith("_")
    ]
    assert len(functions) >= 4
    for function in functions:
        for parameter in inspect.signature(function).parameters.values():
            is_its_own_result = parameter.name == "decoded"
            assert is_its_own_result or not re.search(REVEALING, parameter.annotation), function


def test_the_nominal_values_hold_no_input_and_the_hardware_cannot_be_changed():
    hardware = hardware_for(prepare(spicetem.Design.load("chirp")))
    assert not re.search(REVEALING + r"\(", repr(hardware.nominal))
    with pytest.raises(AttributeError):
        hardware.scale.span = 1
    with pytest.raises(TypeError):
        hardware.scale.volts["input"] = 1
    with pytest.raises(TypeError):
        hardware.blocks["summer"] = None
