import re
import runpy

import pytest

import cellstack as cs
from support import ROOT, bill_of, load_of

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_the_generated_pages_are_up_to_date():
    for name, text in runpy.run_path(str(ROOT / "docs" / "generate.py"))["pages"]().items():
        assert (ROOT / "docs" / name).read_text(encoding="utf-8") == text, "run: python docs/generate.py"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_python_examples_print_what_they_say(capsys):
    text, names = (ROOT / "docs" / "python.md").read_text(encoding="utf-8"), {}
    for example in re.findall(r"```python\n(.*?)```", text, re.DOTALL):
        exec(example, names)
    promised = re.findall(r"^print\(.*  # (.*)$", text, re.MULTILINE)
    assert promised
    assert capsys.readouterr().out.splitlines() == promised


def test_the_worked_tariff():
    text = (
        (ROOT / "docs" / "tariffs.md")
        .read_text(encoding="utf-8")
        .partition("## A worked example")[2]
        .partition("\n## ")[0]
    )
    rows = [cs.Row(*(cell.strip() for cell in line.split("|")[1:-1])) for line in text.splitlines() if line[:1] == "|"]
    bill = bill_of(cs.build_tariff(rows[2:]), load_of([100] * 24, start="2024-07-01"))
    assert f"${bill.total:,.2f}." in text
