"""The code in the README, the docs and the examples runs, and the links lead somewhere."""

import re
from pathlib import Path

import pytest
from scripts import run_script

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def code_of(page):
    return "\n".join(re.findall(r"^```python\n(.*?)^```", page.read_text("utf-8"), flags=re.S | re.M))


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), flags=re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", [page for page in PAGES if code_of(page)], ids=lambda page: page.name)
def test_code_runs(page, tmp_path):
    assert run_script(code_of(page) + "\nprint('the end')", tmp_path).endswith("the end\n")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors_of(target), anchor


def test_the_readme_lists_every_page():
    assert all(f"(docs/{page.name})" in PAGES[0].read_text("utf-8") for page in PAGES[1:])


def test_large_population_example(tmp_path):
    printed = run_script((ROOT / "examples" / "large_population.py").read_text("utf-8"), tmp_path)
    spreads = [float(spread) for spread in re.findall(r"varies by (\S+)", printed)]
    assert spreads[-2] / spreads[-1] == pytest.approx(1000**0.5, rel=0.2)


def test_typed_example(tmp_path):
    assert run_script((ROOT / "examples" / "typed_script.py").read_text("utf-8"), tmp_path).startswith("Every call")
