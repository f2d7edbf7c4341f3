import json
import threading
import time
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from anemo_pipeline.alerts.journal import Notice
from anemo_pipeline.alerts.payloads import payloads
from anemo_pipeline.alerts.webhook import deliver
from anemo_pipeline.errors import AnemoError
from anemo_pipeline.settings import AlertSettings, load_folder_settings

NOW = 1_700_000_000


class Receiver(BaseHTTPRequestHandler):
    def do_POST(self):
        self.server.bodies.append(self.rfile.read(int(self.headers["Content-Length"])))
        status, retry_after = self.server.answers.pop(0) if self.server.answers else (202, None)
        self.send_response(status)
        if retry_after is not None:
            self.send_header("Retry-After", retry_after)
        self.end_headers()
        self.wfile.write(self.server.said.pop(0) if self.server.said else b"1")

    def log_message(self, *arguments):
        pass


@pytest.fixture
def server(monkeypatch):
    """Gives its `answers` in turn, then 202. `waits` has the sleeps that the sender asked for."""
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Receiver) as server:
        server.bodies, server.answers, server.said, server.waits = [], [], [], []
        server.url = f"http://127.0.0.1:{server.server_port}/hook"
        monkeypatch.setattr("time.sleep", server.waits.append)
        monkeypatch.setattr("time.time", lambda: NOW)
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def notices(*messages):
    return [Notice(site="ridge", kind="summary", message=m, delivery="pending") for m in messages]


@pytest.mark.parametrize(
    ("status", "retry_after", "wait_s"),
    [
        (429, "7", 7),
        (503, "60", 60),
        (429, "2.5", 2.5),
        (429, formatdate(NOW + 20, usegmt=True), 20),
        (429, time.asctime(time.gmtime(NOW + 20)), 20),
        *((429, odd, 0.5) for odd in ("0", "-3", "soon", "nan", "", None, formatdate(NOW - 9))),
    ],
)
def test_next_attempt_waits_as_long_as_the_server_asks(server, status, retry_after, wait_s):
    server.answers.append((status, retry_after))
    deliver(sent := notices("a"), AlertSettings(webhook_url=server.url))
    assert (server.waits, len(server.bodies), sent[0].delivery) == ([wait_s], 2, "delivered")


@pytest.mark.parametrize("retry_after", ["61", "9" * 400, formatdate(NOW + 3600, usegmt=True)])
def test_long_wait_is_left_to_the_next_run(server, retry_after):
    server.answers += [(200, None), (429, retry_after)]
    deliver(sent := notices(*["a"] * 81), AlertSettings(webhook_url=server.url))
    assert (server.waits, len(server.bodies)) == ([], 2)
    outcomes = [(notice.delivery, notice.delivery_error) for notice in sent]
    assert outcomes == [("delivered", None)] * 40 + [("pending", "HTTP 429")] * 41


def test_error_in_the_body_of_a_teams_connectors_200_counts(server):
    failed = b"Webhook message delivery failed with error: "
    server.answers += [(200, None)] * 4
    server.said += [
        failed + b"Microsoft Teams endpoint returned HTTP error %d" % n for n in (429, 413)
    ]
    deliver(sent := notices("a"), AlertSettings(webhook_url=server.url))
    assert (len(server.bodies), sent[0].delivery, sent[0].delivery_error) == (
        2,
        "pending",
        "HTTP 413",
    )
    server.said += [failed + b"no reason"]
    deliver(sent, AlertSettings(webhook_url=server.url))
    assert (len(server.bodies), sent[0].delivery) == (4, "delivered")


def test_teams_gets_adaptive_cards_within_its_size_limit(server):
    messages = [f"風_{n}_ [a](http://b) <at>c</at> " + "ü" * 300 for n in range(50)]
    deliver(notices(*messages), AlertSettings(webhook_url=server.url, format="teams"))
    shown = []
    for body in server.bodies:
        assert len(body) < 28_000
        message = json.loads(body)
        (attachment,) = message["attachments"]
        assert message["type"] == "message"
        assert attachment["contentType"] == "application/vnd.microsoft.card.adaptive"
        assert attachment["content"]["type"] == "AdaptiveCard"
        shown += [inline for block in attachment["content"]["body"] for inline in block["inlines"]]
    assert shown == [{"type": "TextRun", "text": message} for message in messages]


@pytest.mark.parametrize(
    ("host", "chosen", "card"),
    [
        ("a.61.environment.api.powerplatform.com:443", "auto", True),
        ("prod-1.westus.logic.azure.com", "auto", True),
        ("prod-1.westus.logic.azure.com", "json", False),
        ("hooks.slack.com", "auto", False),
    ],
)
def test_teams_is_known_by_its_address_and_plain_fields_stay(host, chosen, card):
    settings = AlertSettings(webhook_url=f"https://{host}/hook", format=chosen)
    ((_, payload),) = payloads(notices("a"), settings)
    assert ("attachments" in payload, payload["text"], len(payload["alerts"])) == (card, "a", 1)


def test_timeout_of_zero_is_refused(folder):
    folder.settings_file.write_text("[alerts]\ntimeout_s = 0")
    with pytest.raises(AnemoError, match=r"anemo\.toml.*timeout_s"):
        load_folder_settings(folder.settings_file)
