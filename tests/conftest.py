import matplotlib
import pytest
from hypothesis import HealthCheck, settings

import spicetem

matplotlib.use("agg")
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    max_examples=60,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def private_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("SPICETEM_CACHE", str(tmp_path / "cache"))


@pytest.fixture(scope="session")
def chirp():
    return spicetem.run("chirp")
