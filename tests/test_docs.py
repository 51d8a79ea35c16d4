"""The manual's examples and the notebook run as written."""

import re
import shlex
import sys
import types

import matplotlib.pyplot as plt
import nbformat
import pytest
from nbclient import NotebookClient
from support import ROOT

from censored_models.cli import main

PAGES = [
    page for page in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))] if "```python" in page.read_text()
]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_python_examples(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(sys.modules, "example", module := types.ModuleType("example"))
    for block in re.findall(r"```python\n(.*?)```", page.read_text(), re.DOTALL):
        exec(block, vars(module))
    plt.close("all")
    assert "cm" in vars(module)


def test_command_examples(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    lines = re.findall(
        r"^censored-models (.*)", (ROOT / "docs" / "command.md").read_text().replace("\\\n", ""), re.MULTILINE
    )
    assert [main(shlex.split(line)) for line in lines] == [0] * 6


@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::ResourceWarning")
def test_the_notebook(monkeypatch):
    monkeypatch.delenv("MPLBACKEND")
    notebook = NotebookClient(nbformat.read(ROOT / "notebooks" / "glass.ipynb", as_version=4), timeout=300).execute()
    assert "passed" in str([cell.get("outputs") for cell in notebook.cells])
