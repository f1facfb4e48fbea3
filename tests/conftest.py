import signal

import pytest
from hypothesis import HealthCheck, settings

from spsbox.runtime.compiled import tier

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's background job would ignore Ctrl-C


@pytest.fixture(autouse=True, scope="session")
def machine_code():
    """Which tier a test runs on must not depend on the tests before it."""
    with tier("machine"):
        yield


@pytest.fixture(params=["machine", "python"])
def both_tiers(request):
    with tier(request.param):
        yield
