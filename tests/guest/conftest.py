# SPDX-License-Identifier: GPL-2.0-or-later
"""The topotests' fixtures, for tests that tools/guest runs. doc/testing.rst is the guide."""

import pytest
from savlab import paths

pytest_plugins = ["topotests.conftest"]


@pytest.fixture(scope="session", autouse=True)
def logs_outlast_the_guest(pytestconfig):
    pytestconfig.pluginmanager.get_plugin("topotests.conftest").LOGS = paths.BUILD / "guest"
