import json
import logging
import threading
from datetime import datetime, timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from anemo_pipeline.alerts import episodes, events, read_alerts, update_alerts
from anemo_pipeline.alerts.journal import Trouble
from anemo_pipeline.engine.run import refresh_folder
from anemo_pipeline.settings import AlertSettings
from anemo_pipeline.store.manifest import SiteState
from anemo_pipeline_tests.masts import (
    column,
    make_folder,
    rows,
    scaled,
    simulate_mast,
    write_daily,
    write_file,
)

SETTINGS = 'methods = ["sector_ratio"]\nquiet_after_days = 0\n[baseline]\ndays = 10\n'
SECRET = "s3cr3t-token"


class Receiver(BaseHTTPRequestHandler):
    def do_POST(self):
        self.server.bodies.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
        status = self.server.statuses.pop(0) if self.server.statuses else 200
        if status:
            self.send_response(status)
            self.end_headers()

    def log_message(self, *arguments):
        pass


@pytest.fixture
def webhook(monkeypatch):
    """Answers with its `statuses` in turn, then with 200. None hangs up without an answer."""
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr("time.sleep", lambda seconds: None)
    with HTTPServer(("127.0.0.1", 0), Receiver) as server:
        server.bodies, server.statuses = [], []
        server.url = f"http://127.0.0.1:{server.server_port}/{SECRET}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def rejecting(*files):
    return [SiteState(site="ridge", rejected={file: f"{file}: is cut short." for file in files})]


def kinds(notices):
    return [notice.kind for notice in notices]


def test_nightly_files_give_one_notice_when_a_fault_starts_and_one_when_it_ends(tmp_path, webhook):
    folder = make_folder(tmp_path, f'{SETTINGS}[alerts]\nwebhook_url = "{webhook.url}"')
    mast = scaled(simulate_mast(36), "Spd60mS", 0.95, 17, 26)
    write_daily(folder, "ridge", mast[: 15 * 144])
    refresh_folder(folder)
    for day in range(15, 36):
        write_daily(folder, "ridge", mast[day * 144 : (day + 1) * 144])
        refresh_folder(folder)
    assert rows(folder, "SELECT kind, sensor, delivery FROM alerts") == [
        ("summary", None, "delivered"),
        ("episode_started", "Spd60mS", "delivered"),
        ("episode_ended", "Spd60mS", "delivered"),
    ]
    assert [body["text"] for body in webhook.bodies] == column(folder, "SELECT message FROM alerts")
    assert "from 2024-01-20 00:00 to 2024-01-29 00:00" in webhook.bodies[-1]["text"]


def test_first_load_of_a_history_is_one_summary(tmp_path):
    folder = make_folder(tmp_path, SETTINGS)
    mast = scaled(scaled(simulate_mast(45), "Spd60mS", 0.95, 15, 25), "Spd40mN", 0.94, 35)
    write_file(folder, "ridge/all.csv", mast)
    (folder.raw / "ridge/cut.csv.gz").write_bytes(b"\x1f\x8b\x08")
    refresh_folder(folder)
    refresh_folder(folder)
    assert column(folder, "SELECT message FROM alerts") == [
        "ridge: First results. Faults that last: Spd40mN degraded since 2024-02-07. "
        "Past faults: 1. Rejected files: ridge/cut.csv.gz."
    ]


def day(number):
    return datetime(2024, 1, 1) + timedelta(days=number)


def trouble(start, until, lasts=True):
    span = {"start": day(start), "until": day(until), "lasts": lasts}
    return Trouble(sensor="Spd", kind="degraded", file=None, reason="", **span)


@pytest.mark.parametrize(
    ("nights", "expected"),
    [
        # Each night: the episodes, and whether a settled window has found the sensor sound.
        ([([(10, 12)], 0), ([(4, 13)], 0), ([(12, 14)], 0)], ["started"]),
        ([([(10, 12)], 0), ([], 0), ([(10, 14)], 0)], ["started"]),
        ([([(10, 16)], 0), ([(10, 15, False)], 0), ([(10, 18)], 0)], ["started"]),
        ([([(10, 12)], 0), ([], 0), ([], 1), ([], 1)], ["started", "ended"]),
        (
            [
                ([(10, 16)], 0),
                ([(10, 15, False)], 0),
                ([(10, 15, False)], 1),
                ([(9, 14, False)], 1),
            ],
            ["started", "ended"],
        ),
        ([([(10, 12)], 0), ([(10, 13, False), (30, 32)], 1)], ["started", "ended", "started"]),
        ([([(3, 8, False)], 1), ([], 1), ([(3, 9, False)], 1)], ["ended"]),
    ],
    ids=["redated", "flickers", "end flickers", "withdrawn", "ends", "returns", "found late"],
)
def test_an_episode_is_told_once_however_its_dates_move(nights, expected):
    told, sent = [], []
    for spans, over in nights:
        found = [trouble(*span) for span in spans]
        notices, told = episodes.compare("ridge", told, found, lambda _, over=over: over)
        sent += [notice.kind.removeprefix("episode_") for notice in notices]
    assert sent == expected


@pytest.mark.parametrize(
    ("nights", "expected"),
    [
        ([[("A", 10, 12)], [("A", 4, 13)], [], [("A", 11, 15)]], [1, 0, 0, 0]),
        ([[("A", 10, 12), ("B", 10.1, 12)], [("A", 10, 13), ("C", 10, 13)]], [1, 0]),
        ([[("A", 10, 12)], [("A", 10, 40), ("A", 38, 40)]], [1, 1]),
        ([[("A", 10, 12)], [("A", 10, 40), ("B", 38, 40)]], [1, 1]),
        ([[(None, 10, 11)], [(None, 10, 11), (None, 30, 31)]], [1, 1]),
    ],
    ids=["redated", "several sensors", "again", "another sensor", "whole site"],
)
def test_an_event_is_told_once(nights, expected):
    told, counts = [], []
    for spans in nights:
        found = [
            trouble(*span).model_copy(update={"sensor": sensor or "", "kind": "vane_turned"})
            for sensor, *span in spans
        ]
        notices, told = events.compare("ridge", told, found, lambda _: False)
        counts.append(len(notices))
    assert counts == expected


def test_two_swapped_channels_raise_one_notice_over_many_nights(tmp_path):
    folder, mast = make_folder(tmp_path, SETTINGS), simulate_mast(32)
    upper, lower = (list(mast.filter(like=cup)) for cup in ("Spd60mN", "Spd20mN"))
    mast.loc["2024-01-24":, upper + lower] = mast.loc["2024-01-24":, lower + upper].to_numpy()
    for days in (20, 24, 25, 27, 32):
        write_daily(folder, "ridge", mast[: days * 144])
        refresh_folder(folder)
    assert column(folder, "SELECT kind FROM alerts") == ["summary", "event"]
    said = column(folder, "SELECT message FROM alerts")[-1]
    assert said.startswith("ridge: channels swapped on 2024-01-24 00:00 (Spd20mN")


def test_ice_is_no_news():
    iced = {"sensor": "Spd", "start_time": day(1), "end_time": None, "file": None, "reason": ""}
    found = episodes.troubles_of([iced | {"kind": "icing"}, iced | {"kind": "failed"}], day(2))
    assert [one.kind for one in found] == ["failed"]


def test_rejected_file_and_quiet_logger_are_told_once_each_time_they_happen(folder):
    def night(files, quiet):
        return kinds(update_alerts(folder, rejecting(*files), quiet, AlertSettings()))

    both = ["file_rejected", "logger_quiet"]
    assert night(["a"], ["ridge"]) == night(["a"], ["ridge"]) == night([], []) == both
    assert night(["a"], ["ridge"]) == both * 2
    assert night(list("abcdefghijklmnop"), ["ridge"]) == [*both, *both, "summary"]


def test_delivery_is_retried_and_then_kept_for_the_next_run(folder, webhook, caplog):
    caplog.set_level(logging.DEBUG)
    settings = AlertSettings(webhook_url=webhook.url)
    webhook.statuses += [None, 429, 503, 404, 500]
    outcomes = []
    for _ in range(4):
        (notice,) = update_alerts(folder, rejecting("<!here>"), [], settings)
        outcomes.append((len(webhook.bodies), notice.delivery, notice.delivery_error))
    assert outcomes == [
        (3, "pending", "HTTP 503"),
        (4, "pending", "HTTP 404"),
        (6, "delivered", None),
        (6, "delivered", None),
    ]
    assert {body["alerts"][0]["id"] for body in webhook.bodies} == {notice.id}
    assert webhook.bodies[0]["text"] == "&lt;!here&gt;: is cut short."
    assert "HTTP 503" in caplog.text
    assert SECRET not in caplog.text + (folder.store / "alerts.json").read_text()


def test_a_webhook_set_later_gets_no_old_notices(folder, webhook):
    update_alerts(folder, rejecting("a"), [], AlertSettings())
    update_alerts(folder, rejecting("a", "b"), [], AlertSettings(webhook_url=webhook.url))
    assert [[one["file"] for one in body["alerts"]] for body in webhook.bodies] == [["b"]]


@pytest.mark.parametrize("content", [b"", b"\xff\x00", b'{"notices": [{"id": 1}]}'])
def test_damaged_journal_starts_afresh(folder, content):
    folder.store.mkdir()
    (folder.store / "alerts.json").write_bytes(content)
    assert kinds(update_alerts(folder, rejecting("a"), [], AlertSettings())) == ["file_rejected"]
    assert kinds(read_alerts(folder)) == ["file_rejected"]


def test_nothing_is_sent_that_could_not_be_recorded(folder, webhook):
    (folder.store / "alerts.json").mkdir(parents=True)
    notices = update_alerts(folder, rejecting("a"), [], AlertSettings(webhook_url=webhook.url))
    assert (notices, webhook.bodies) == ([], [])
