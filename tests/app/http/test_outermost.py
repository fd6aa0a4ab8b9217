"""HEAD, compression, CORS and a proxy's path."""

import pytest

from tests.support.fits import problem
from tests.support.series import create_series, get, rows
from volserve.app.access.store import create_key

pytestmark = pytest.mark.long("postgres")

DESK = "https://desk.example"


@pytest.mark.parametrize("path", ["/health/live", "/v1/series/a", "/v1/series/none", "/openapi.json", "/dashboard/"])
def test_head_gives_the_status_and_the_type_of_get_and_no_body(serve, path):
    client = serve().client()
    create_series(client, name="a")
    head, whole = client.head(path), client.get(path)
    assert (head.status_code, head.headers["content-type"]) == (whole.status_code, whole.headers["content-type"])
    assert whole.content != head.content == b""


def test_a_long_answer_is_compressed_only_on_request(serve):
    client = serve().client()
    url = f"{create_series(client)[0]}/returns"
    packed, plain = (client.get(url, headers={"Accept-Encoding": each}) for each in ("gzip", "identity"))
    assert [each.headers.get("content-encoding") for each in (packed, plain)] == ["gzip", None]
    assert packed.json() == plain.json()


def test_only_a_listed_origin_may_read_and_it_still_needs_a_key(engine, serve):
    key = create_key(engine, "desk")
    service = serve(cors_origins=f"{DESK}:443/")
    asking = {"Access-Control-Request-Method": "POST", "Access-Control-Request-Headers": "authorization"}
    for origin, allowed in {DESK: DESK, "https://desk.example.org": None}.items():
        question = service.client().options("/v1/fits", headers=asking | {"Origin": origin})
        answers = [service.client(each).get("/v1/jobs", headers={"Origin": origin}) for each in (key, None)]
        assert [each.status_code for each in answers] == [200, 401]
        assert {each.headers.get("access-control-allow-origin") for each in (question, *answers)} == {allowed}


def test_a_prefix_cannot_lead_to_another_site(engine, serve):
    key = create_key(engine, "desk")
    client = serve().client(key)
    for prefix, start in {"/risk/": "/risk/v1/series/", "//other.example": "/v1/series/"}.items():
        made = client.post("/v1/series", json=rows(), headers={"X-Forwarded-Prefix": prefix})
        assert made.headers["location"].startswith(start)


@pytest.mark.parametrize("header", ["Forwarded", "Via", "X-Forwarded-Host", "X-Real-IP", "CF-Connecting-IP"])
def test_without_keys_any_sign_of_a_proxy_is_refused(serve, header):
    assert "proxy" in problem(serve().client().get("/v1/jobs", headers={header: "127.0.0.1"}), 403)


@pytest.mark.parametrize("name", ["\u0645\u06cc\u200c\u0631\u0648\u062f", "\U0001f469\u200d\U0001f4bb fund"])
def test_a_name_with_a_joiner_is_kept_and_stands_for_the_id(serve, name):
    client = serve().client()
    made = create_series(client, name=name)[1]
    assert (made["name"], get(client, f"/v1/series/{name}")["id"]) == (name, made["id"])
