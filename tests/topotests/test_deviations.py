# SPDX-License-Identifier: GPL-2.0-or-later
"""The manual's table of deviations says what the modules say."""

import re
import textwrap
from xml.etree import ElementTree

from savlab import paths, yang

YIN = "{urn:ietf:params:xml:ns:yang:yin:1}"
MANUAL = paths.TOP / "doc/yang.rst"
HEAD = "   * - Nodes\n     - Change\n     - Reason\n"
REMEDY = "to rewrite the table: PYTHONPATH=tools python3 tests/topotests/test_deviations.py"


def change(deviate):
    if deviate.get("value") == "not-supported":
        return ["not supported"]
    words = []
    for statement in deviate:
        reference = statement.find(f"{YIN}require-instance") is not None
        value = statement.get("value") or statement.get("name") or statement.get("condition")
        name = statement.tag.removeprefix(YIN)
        words.append("``require-instance false``" if reference else f"``{name} {value}``")
    return [f"no {word}" for word in words] if deviate.get("value") == "delete" else words


def deviations():
    """The nodes of each change and reason."""
    found = {}
    for module in sorted(yang.DEVIATIONS, reverse=True):
        root = ElementTree.fromstring(yang.yanglint("--format=yin", module))
        for deviation in root.findall(f"{YIN}deviation"):
            words = [word for item in deviation.findall(f"{YIN}deviate") for word in change(item)]
            reason = " ".join(deviation.findtext(f"{YIN}description/{YIN}text").split())
            node = re.sub(r"[\w-]+:", "", deviation.get("target-node"))
            found.setdefault((", ".join(words), reason), []).append(node)
    return found


def cell(start, text):
    indent = {"initial_indent": start, "subsequent_indent": " " * len(start)}
    return textwrap.fill(text, 100, **indent, break_long_words=False, break_on_hyphens=False) + "\n"


def table():
    rows = HEAD
    for (words, reason), nodes in deviations().items():
        rows += cell("   * - ", ", ".join(f"``{node}``" for node in nodes))
        rows += cell("     - ", words) + cell("     - ", reason)
    return rows


def test_the_manual_lists_every_deviation_with_its_reason():
    text = MANUAL.read_text()
    assert len(deviations()) > 10
    assert "".join(text.partition(HEAD)[1:]) == table(), REMEDY


if __name__ == "__main__":
    MANUAL.write_text(MANUAL.read_text().partition(HEAD)[0] + table())
