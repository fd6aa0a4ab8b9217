import nbformat
import pytest
from nbclient import NotebookClient

from tests.support.processes import ROOT


@pytest.mark.long
def test_the_notebook_runs_and_shows_tables_and_pictures(cache_home, tmp_path):
    notebook = nbformat.read(ROOT / "docs" / "notebook.ipynb", 4)
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [each for cell in notebook.cells for each in cell.get("outputs", [])]
    results = [each.data for each in outputs if each.output_type == "execute_result"]
    assert [sum(form in each for each in results) for form in ("image/png", "text/html")] == [3, 6]
    assert "nan" not in " ".join(each["text/plain"] for each in results).lower()
    warned = [line for each in outputs for line in each.get("text", "").splitlines() if "Warning" in line]
    assert [line.rpartition(" ")[2] for line in warned] == ["[few_forecasts]"]
