# SPDX-License-Identifier: GPL-2.0-or-later
"""What tools/bench runs. Every module in this folder is one benchmark, named after its file.

A benchmark has a docstring, whose first line says what it measures, and a function

    def run(directory: Path) -> Report

where directory is an empty folder for its networks. It may list Debian packages in PACKAGES.
It raises RuntimeError if what it measured was not what it meant to. bench/lib holds shared parts.
"""
