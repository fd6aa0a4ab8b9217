from pathlib import Path

import pytest

from volserve import estimation
from volserve.estimation.numerics.sources import Sources

FILES = {
    "__init__": "",
    "kernels": "import math\nfrom toy.laws import (\n    normal,\n)\nimport toy.days as days\n",
    "days": "from toy.constants import STEP\n",
    "constants": "STEP = 1\n",
    "laws/__init__": "",
    "laws/normal": "from toy.kernels import circle\n",
    "report": "from toy.kernels import run\n",
}


def digest_after_editing(folder, edited):
    for name, text in FILES.items():
        path = folder / "toy" / f"{name}.py"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text + "EDIT = 1\n" * (name == edited))
    return Sources(folder / "toy", "toy").digest("toy.kernels")


@pytest.mark.parametrize("edited", ["kernels", "days", "constants", "laws/__init__", "laws/normal"])
def test_an_edit_to_anything_that_a_kernel_imports_changes_its_digest(tmp_path, edited):
    assert digest_after_editing(tmp_path, edited) != digest_after_editing(tmp_path, None)


def test_an_edit_to_a_caller_leaves_the_digest(tmp_path):
    assert digest_after_editing(tmp_path, "report") == digest_after_editing(tmp_path, None)


def test_the_filter_depends_on_the_constants_of_days_observations_and_laws():
    reached = Sources(Path(estimation.__file__).parent, estimation.__name__).reached_from(
        "volserve.estimation.filters.grid.forward"
    )
    assert {
        "volserve.estimation.filters.grid.days",
        "volserve.estimation.filters.observations",
        "volserve.estimation.model.laws.skew_ged",
    } <= reached
    assert "volserve.estimation.fitting.running" not in reached
