"""The manual says what the product does, and its links and figures hold."""

import re

from tests.benchmarks.headline import DOCS, README, headline_figures

PAGES = [README, README.with_name("CONTRIBUTING.md"), *sorted(DOCS.glob("*.md"))]


def test_the_readmes_figures_are_the_validation_pages():
    assert f"<!-- figures -->\n{headline_figures()}\n<!-- end -->" in README.read_text("utf-8")


def test_every_link_leads_somewhere():
    links = [(page, link) for page in PAGES for link in re.findall(r"\]\(([^)]+)\)", page.read_text("utf-8"))]
    assert len(links) > 30
    for page, link in links:
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text("utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings], link
