import re

from tests.support.processes import ROOT
from volserve.app.settings import Settings


def test_every_setting_is_documented_with_its_default():
    page = (ROOT / "docs/deployment.md").read_text()
    documented = dict(re.findall(r"\n\| `VOLSERVE_(\w+)` \| (.*?) \|", page))
    assert documented.keys() == {name.upper() for name in Settings.model_fields}
    for name, field in Settings.model_fields.items():
        if isinstance(field.default, int | float):
            assert documented[name.upper()] == str(field.default)


def test_an_empty_variable_counts_as_unset(monkeypatch):
    monkeypatch.setenv("VOLSERVE_DATABASE_URL", "")
    assert Settings().database_url is None
