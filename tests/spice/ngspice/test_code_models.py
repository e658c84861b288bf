"""The installed library's files, laid out as other packagers lay theirs out (Linux)."""

import os
import shutil
import tempfile
from pathlib import Path

import pytest
from support import own_ngspice

from spicetem import SetupError, SimulationError
from spicetem.spice.ngspice import Deck, process, simulate
from spicetem.spice.ngspice.doctor import examine
from spicetem.spice.ngspice.library import find_library
from spicetem.spice.ngspice.process import close_idle_workers

LIBRARY = Path(find_library()).resolve()
MODELS = LIBRARY.with_name("ngspice")
NAMES = sorted(path.name for path in MODELS.glob("*.cm"))
GAIN = "x\nV1 a 0 1\nA1 a b twice\n.model twice gain(gain=2)\nR1 b 0 1\n.tran 1 10\n.end\n"
AS_WINDOWS = "from PySpice.Config.ConfigInstall import OS\ntype(OS).on_windows = True\n"


@pytest.fixture(autouse=True)
def no_spinit(tmp_path, monkeypatch):
    """The system's is out of reach, since ngspice then looks in this one place."""
    monkeypatch.delenv("SPICE_SCRIPTS", raising=False)
    monkeypatch.setenv("SPICE_LIB_DIR", str(tmp_path / "share/ngspice"))
    close_idle_workers()
    yield
    close_idle_workers()


@pytest.fixture
def install(monkeypatch):
    def copy(library, models=None):
        library.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(LIBRARY, library)
        if models:
            shutil.copytree(MODELS, models)
        monkeypatch.setenv("NGSPICE_LIBRARY_PATH", str(library))
        return models

    return copy


def write_spinit(prefix, models, more=""):
    (scripts := prefix / "share/ngspice/scripts").mkdir(parents=True)
    lines = "".join(f" codemodel {models}/{name}\n" for name in NAMES)
    (scripts / "spinit").write_text(f"* spinit\nif $?xspice_enabled\n{lines}end\n{more}")


def loaded():
    return {Path(m.path) for m in own_ngspice().memory_maps() if m.path.endswith(".cm")}


def works_with(models):
    assert simulate(Deck(GAIN, stop=10), 60)["b"][-1] == pytest.approx(2)
    assert loaded() == {models / name for name in NAMES}


def doctor():
    return next(finding for finding in examine() if finding.subject == "XSPICE code models")


def test_homebrew_has_no_spinit_and_links_to_its_cellar(tmp_path, install, monkeypatch):
    keg = tmp_path / "Cellar/libngspice/1/lib"
    models = install(keg / "libngspice.0.dylib", keg / "ngspice")
    shutil.copytree(MODELS, tmp_path / "lib/ngspice")  # as if left by another version
    (tmp_path / "lib/libngspice.dylib").symlink_to(keg / "libngspice.0.dylib")
    monkeypatch.setenv("NGSPICE_LIBRARY_PATH", str(tmp_path / "lib"))
    works_with(models)
    assert doctor().found
    assert str(models) in doctor().detail


def test_conda_names_them_by_relative_paths(tmp_path, install, monkeypatch):
    prefix = tmp_path / "Zoë's {env} $1; x/Library"
    models = install(prefix / "bin/ngspice.dll", prefix / "lib/ngspice")
    write_spinit(prefix, "../lib/ngspice")
    monkeypatch.setenv("SPICE_LIB_DIR", str(prefix / "share/ngspice"))
    works_with(models)


def test_pyspice_as_on_windows_needs_no_second_variable(tmp_path, install, monkeypatch):
    models = install(tmp_path / "bin/ngspice.dll", tmp_path / "lib/ngspice")
    (tmp_path / "sitecustomize.py").write_text(AS_WINDOWS)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    monkeypatch.delenv("SPICE_LIB_DIR")
    works_with(models)


def test_another_spinit_keeps_its_settings_but_loads_nothing_twice(tmp_path, install):
    models = install(tmp_path / "new/libngspice.so", tmp_path / "new/ngspice")
    write_spinit(tmp_path, MODELS, "set site=kept\n")
    works_with(models)
    listing = GAIN.replace(".end", ".control\ndevhelp\necho site $site\n.endc\n.end")
    with pytest.raises(SimulationError) as caught:  # which keeps the log
        simulate(Deck(listing, stop=20), 60)
    log = (caught.value.folder / "ngspice.log").read_text()
    shutil.rmtree(caught.value.folder)
    assert log.count("\ngain ") == 1
    assert "site kept" in log


def test_a_library_on_its_own_is_left_to_its_spinit(tmp_path, install):
    install(tmp_path / "libngspice.so")
    write_spinit(tmp_path, MODELS)
    works_with(MODELS)
    assert str(MODELS) in doctor().detail


def test_those_of_another_version_are_refused(tmp_path, install, monkeypatch):
    models = install(tmp_path / "old/libngspice.so", tmp_path / "old/ngspice")
    monkeypatch.setitem(process._versions, str(tmp_path / "old/libngspice.so"), "27")
    install(tmp_path / "libngspice.so")
    write_spinit(tmp_path, models)
    with pytest.raises(SetupError, match=f"code models of version 27 from {models}"):
        simulate(Deck(GAIN, stop=10), 60)


def test_none_come_from_the_working_or_temporary_folder(tmp_path, install, monkeypatch):
    install(tmp_path / "elsewhere/libngspice.so")
    write_spinit(tmp_path, "../lib/ngspice")
    for folder in ("work", "work/ngspice", "work/lib/ngspice"):
        shutil.copytree(MODELS, tmp_path / folder)
    monkeypatch.chdir(tmp_path / "work")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "work"))
    monkeypatch.setenv("NGSPICE_LIBRARY_PATH", "libngspice.so")
    monkeypatch.setenv("LD_LIBRARY_PATH", str(tmp_path / "elsewhere"), prepend=os.pathsep)
    process.code_model_folder()
    assert not loaded()
    assert not (finding := doctor()).found
    assert "none are beside the library" in finding.detail


def test_a_relative_variable_does_not_lead_to_the_working_folder(tmp_path, monkeypatch):
    shutil.copy(MODELS / "analog.cm", tmp_path / "mine.cm")
    (tmp_path / "spinit").write_text(f"*\ncodemodel {tmp_path}/mine.cm\n")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("SPICE_SCRIPTS", ".")
    works_with(MODELS)


def test_a_damaged_one_is_named(tmp_path, install):
    models = install(tmp_path / "lib/libngspice.so", tmp_path / "lib/ngspice")
    (models / "digital.cm").write_text("not a library")
    with pytest.raises(SetupError, match=r"cannot load its code model .*digital\.cm"):
        simulate(Deck(GAIN, stop=10), 60)
