# SPDX-License-Identifier: GPL-2.0-or-later
"""The filter under the oldest verifier that savd supports."""

import os
import subprocess

import pytest
from savlab import paths


@pytest.mark.parametrize("program", ["test_filter", "test_actions"])
def test_the_filters_tables_of_packets_hold_on_linux_6_1(program):
    assert os.uname().release.startswith("6.1.")
    subprocess.run([paths.BUILD / "tests/unit" / program], check=True)
