# SPDX-License-Identifier: GPL-2.0-or-later
"""Every configuration example in the README and the manual loads into real daemons."""

import re
from textwrap import dedent

import pytest
from savlab import paths

PAGES = [paths.TOP / "README.md", *sorted((paths.TOP / "doc").rglob("*.rst"))]
EXAMPLE = {
    ".md": re.compile(r"^```frr\n(?P<text>.*?)^```", re.M | re.S),
    ".rst": re.compile(r"^( *)\.\. code-block:: frr\n\n(?P<text>(?:\1 +.*\n|\n)+)", re.M),
}
EXAMPLES = {
    f"{page.name}-{n}": dedent(match["text"])
    for page in PAGES
    for n, match in enumerate(EXAMPLE[page.suffix].finditer(page.read_text()), 1)
}


@pytest.fixture(scope="module")
def router(network):
    return network.router("R")


@pytest.mark.parametrize("name", EXAMPLES)
def test_example_loads(router, name):
    router.config_file.write_text(EXAMPLES[name])
    try:
        router.start()
        running = router.vtysh("show running-config").splitlines()
    finally:
        router.stop()
    # vtysh can accept a line and store nothing. Defaults are not printed, so look for these.
    stored = re.findall(r"^ (?:rule|source|sav enable).*", EXAMPLES[name], re.M)
    assert [line for line in stored if line not in running] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_no_example_hides_in_another_kind_of_block(page):
    rest = EXAMPLE[page.suffix].sub("", page.read_text())
    assert re.findall(r"^ *(?:sav|sav enable|interface \S+\n +sav .*)$", rest, re.M) == []


def test_the_readme_has_an_example():
    assert "sav enable" in EXAMPLES["README.md-1"]
