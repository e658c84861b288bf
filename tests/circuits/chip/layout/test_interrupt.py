"""An interrupted layout ends at once, with its checkers, and leaves nothing."""

import os
import signal
import subprocess
import time

import pytest
from support import command

# Stands in for a KLayout that is in the middle of a long deck.
BUSY = '#!/bin/sh\necho $$ >> "{pids}"\nexec sleep 600\n'


@pytest.mark.slow
def test_termination_during_the_checks_ends_klayout_and_leaves_nothing(tmp_path):
    tools, scratch, work = (tmp_path / name for name in ("tools", "scratch", "work"))
    for folder in (tools, scratch, work):
        folder.mkdir()
    (pids := tmp_path / "pids").touch()
    (tools / "klayout").write_text(BUSY.format(pids=pids))
    (tools / "klayout").chmod(0o755)
    environment = os.environ | {"PATH": f"{tools}:{os.environ['PATH']}", "TMPDIR": str(scratch)}
    line = [*command(), "layout", "ecg-micropower-conventional", "--set", "signal.duration=0.05"]
    with subprocess.Popen(line, cwd=work, env=environment) as layout:
        try:
            while len(pids.read_text().split()) < 2:
                assert layout.poll() is None
                time.sleep(0.1)
            layout.send_signal(signal.SIGTERM)
            assert layout.wait(60) == 143
        finally:
            layout.kill()
    for pid in pids.read_text().split():
        with pytest.raises(ProcessLookupError):
            os.kill(int(pid), 0)
    assert not [*work.iterdir(), *scratch.iterdir()]
