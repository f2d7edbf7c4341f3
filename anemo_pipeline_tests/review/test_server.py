"""The real command, on a loopback port of its own."""

import socket

import httpx
import pytest

from anemo_pipeline_tests.masts import anemo
from anemo_pipeline_tests.review.scene import decided, ms, reviewing

EXCLUSION = {"site": "ridge", "sensor": "Spd60mS", "start": ms("2024-01-05")}


def test_only_its_own_page_may_read_or_change_anything(troubled):
    with (
        reviewing(troubled, "--no-run") as url,
        httpx.Client(base_url=url, trust_env=False, timeout=60) as client,
    ):
        port = httpx.URL(url).port
        for headers in [
            {"Host": f"rebound.example:{port}"},
            {"Host": f"127.0.0.1.example:{port}", "Origin": f"http://127.0.0.1.example:{port}"},
            {"Origin": "https://other.example"},
            {"Origin": f"http://127.0.0.1:{port + 1}"},
            {"Origin": "null"},
            {"Sec-Fetch-Site": "cross-site"},
        ]:
            assert client.get("/", headers=headers).status_code == 403
            for call in ("state", "decide"):
                answer = client.post(f"/api/{call}", json=EXCLUSION, headers=headers)
                assert (answer.status_code, "ridge" in answer.text) == (403, False)
        as_a_form = {"Content-Type": "text/plain"}
        assert client.post("/api/decide", json=EXCLUSION, headers=as_a_form).status_code == 415
        for wrong in [{"site": "../ridge"}, {"sensor": "x"}, {"start": 1e30}, {"end": 0}]:
            assert client.post("/api/decide", json=EXCLUSION | wrong).status_code == 400
        assert not (troubled.root / "review").exists()

        assert "frame-ancestors 'none'" in client.get("/").headers["content-security-policy"]
        assert client.post("/api/decide", json=EXCLUSION, headers={"Origin": url}).is_success
        assert decided(troubled) == ["Spd60mS,2024-01-05 00:00,,exclude,"]


@pytest.mark.parametrize(("fixture", "said"), [("troubled", "in use"), ("folder", "anemo run")])
def test_busy_port_and_unscored_folder_are_named(request, fixture, said):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        root = request.getfixturevalue(fixture).root
        done = anemo("review", "--data", root, "--port", taken.getsockname()[1])
    assert (done.returncode, said in done.stderr) == (2, True)
