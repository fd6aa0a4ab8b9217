"""The model `auto` and a file's bars, in the library, the client and the commands."""

import pytest

import volserve
from tests.app.fits.test_auto import AUTO, BARS

pytestmark = [pytest.mark.filterwarnings("ignore::volserve.ServiceWarning"), pytest.mark.long("composed")]
FIXED = AUTO["fixed"] | {"range_bias": -0.4}
COLUMNS = {name: BARS[name] for name in ("open", "high", "low")}


def test_the_library_and_the_client_choose_alike_from_columns_and_from_a_file(service, tmp_path):
    local = volserve.fit(prices=BARS.close, **COLUMNS, **AUTO)
    assert local.model["range_estimator"] == "garman_klass"
    BARS.to_csv(file := tmp_path / "bars.csv")
    with volserve.Client(service.url, service.credentials.get("Authorization", "").removeprefix("Bearer ")) as client:
        for job in (client.fit(prices=BARS.close, **COLUMNS, **AUTO), client.fit(file, **AUTO)):
            assert job.model_reason == local.model_reason
            assert job.model_reason in str(job.summary())
            assert job.result.log_likelihood == pytest.approx(local.log_likelihood, abs=1e-3)
        assert client.fit(file, method="qml").request["model"]["range"] is False
        assert client.fit(file, errors="skew_t", leverage=True, range=True, fixed=FIXED).returns().high[
            0
        ] == pytest.approx(BARS.high.iloc[1])
        with pytest.raises(ValueError, match="chooses the whole model"):
            client.fit(file, model="auto", leverage=True)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"model": "auto", "errors": "t"}, "chooses the whole model"),
        ({"model": "t", "leverage": True}, "inside `model`"),
        ({"high": BARS.high, "low": BARS.low}, "range=True"),
        ({"range": True}, "which the data lack"),
    ],
)
def test_the_library_refuses_what_it_would_ignore(options, words):
    with pytest.raises(volserve.InputError, match=words):
        volserve.fit(prices=BARS.close, **options)


def test_the_commands_simulate_bars_fit_them_and_list_a_backtests_breaches(run_command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("VOLSERVE_URL", raising=False)
    run_command("simulate", "--errors", "skew_t", "--range", "-n", 300, "--seed", 1, "--output", "bars.csv")
    fixed = "--field", f"fixed={FIXED}".replace("'", '"')
    assert "the range measures" in run_command("fit", "bars.csv", "--model", "auto", *fixed).out
    options = "--start", 200, "--side", "short", "--level", 0.8, "--breaches"
    found = run_command("backtest", "bars.csv", "--model", "auto", *fixed, *options).csv()
    assert len(found) > 5
    assert (found["loss"] > found["var"]).all()
