"""The manual's examples run, its links lead somewhere, and its names are the code's."""

import inspect
import re
from pathlib import Path

import pytest

import cpmodel as cm

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "data/README.md", *sorted(ROOT.glob("docs/*.md"))]
PACKAGES = {"cm.": cm} | {
    f"cm.{name}.": getattr(cm, name) for name in cm.__all__ if inspect.ismodule(getattr(cm, name))
}
FENCE = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def read(page):
    return page.read_text(encoding="utf-8")


def each(pages):
    return pytest.mark.parametrize("page", pages, ids=lambda page: str(page.relative_to(ROOT)))


def anchors(page):
    headings = re.findall(r"^#+ (.*)", FENCE.sub("", read(page)), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@each([page for page in PAGES if "```python" in read(page)])
def test_examples_run_in_order(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text, namespace = read(page), {"__name__": "__main__"}
    for block in FENCE.finditer(text):
        if block[1] == "python":
            # Blank lines in front make a traceback point into the page.
            source = "\n" * text.count("\n", 0, block.start(2)) + block[2]
            exec(compile(source, page, "exec"), namespace)
    assert namespace["cm"] is cm


@each(PAGES)
def test_links_lead_to_files_and_headings(page):
    broken = []
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", FENCE.sub("", read(page))):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert broken == []


@each(PAGES)
def test_source_files_that_a_page_names_exist(page):
    folders = [ROOT, ROOT / "cpmodel", *ROOT.glob("cpmodel/*/"), *ROOT.glob("cpmodel/*/*/")]
    names = re.findall(r"`([\w/]+\.py)`", read(page))
    assert [name for name in names if not any((f / name).exists() for f in folders)] == []


@pytest.mark.parametrize("prefix", PACKAGES)
def test_the_api_page_has_each_public_name_with_its_arguments(prefix):
    package = PACKAGES[prefix]
    table = read(ROOT / "docs/api.md").partition(f"| `{prefix}` |")[2].partition("\n\n")[0]
    listed = dict(re.findall(r"^\| `(\w+)(.*?)`", table, re.MULTILINE))
    assert listed == {
        name: required_arguments(member) if inspect.isfunction(member) else ""
        for name in package.__all__
        if not inspect.ismodule(member := getattr(package, name))
    }


def required_arguments(function):
    parameters = inspect.signature(function).parameters.values()
    required = [p for p in parameters if p.default is p.empty and p.kind is not p.VAR_KEYWORD]
    return f"({', '.join(p.name + '=' * (p.kind is p.KEYWORD_ONLY) for p in required)})"
