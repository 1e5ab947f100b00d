import re
from pathlib import Path

import pytest
import typer

from daq.cli import build_app

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def read(page):
    return page.read_text(encoding="utf-8")


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", read(page))
    return {re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", read(page)):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_the_readme_lists_every_page_and_the_manual_every_command():
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in read(PAGES[0])] == []
    manual = "".join(map(read, PAGES))
    commands = typer.main.get_command(build_app()).commands
    assert [name for name in commands if f"daq {name}" not in manual] == []


def test_the_librarys_example_runs():
    [example] = re.findall(r"```python\n(.*?)```", read(ROOT / "docs" / "python.md"), re.S)
    names = {}
    exec(example, names)
    assert names["circle"].sigma_diameter_mm == pytest.approx(0.001)  # 2 sigma / sqrt(n)
