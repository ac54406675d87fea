#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""Run FRR's script on its own list of commands, and then on savd's."""

import subprocess
import sys

STOCK = [sys.executable, "/usr/lib/frr/generate_support_bundle.py.distrib"]

status = subprocess.call(STOCK + sys.argv[1:])
if not any(word.startswith(("-c", "--c", "-h", "--h")) for word in sys.argv[1:]):
    status |= subprocess.call(STOCK + sys.argv[1:] + ["-c", "/etc/frr/support_bundle_savd.conf"])
sys.exit(status)
