"""The manual's Python runs as it is written, and so do the programs of past releases."""

import re
import runpy
from pathlib import Path

import matplotlib
import pytest

matplotlib.use("Agg")
ROOT = Path(__file__).parents[2]
PAGES = [
    page
    for page in [ROOT / "README.md", *ROOT.glob("docs/**/*.md")]
    if "```python" in page.read_text("utf-8")
]


@pytest.mark.filterwarnings("ignore:The data determine only")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_page_runs(page, tmp_path, monkeypatch):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)
    code = "".join(re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL))
    (tmp_path / "page.py").write_text(code, "utf-8")
    runpy.run_path("page.py")
    assert all(
        (tmp_path / name).exists() for name in re.findall(r"\]\((\w+\.png)\)", page.read_text("utf-8"))
    )


@pytest.mark.parametrize(
    "program", list(ROOT.glob("tests/release/*/program.py")), ids=lambda path: path.parent.name
)
def test_a_released_program_runs(program, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(program))
