# SPDX-License-Identifier: GPL-2.0-or-later
"""Sphinx configuration. `tools/check docs` builds the manual into build/doc."""

import re
from pathlib import Path
from typing import Any

project = "savd"
copyright = "the savd authors, under GPL-2.0-or-later"
version = release = re.findall(
    r"AC_INIT\(\[savd\], \[(.*?)\]", Path(__file__).parents[1].joinpath("configure.ac").read_text()
)[0]

highlight_language = "text"
# It would turn the two hyphens of an option into a dash.
smartquotes = False
html_theme = "alabaster"
html_theme_options = {"description": "Source address validation for FRR", "page_width": "1100px"}


def setup(app: Any) -> None:
    from sphinx.highlighting import lexer_classes

    # As in FRR's manual: ".. clicmd::" describes a command, and ":clicmd:" refers to it.
    app.add_object_type("clicmd", "clicmd", indextemplate="pair: %s; command")
    # "frr" marks the configuration examples, which tests/topotests/test_examples.py loads.
    app.add_lexer("frr", lexer_classes["none"])
