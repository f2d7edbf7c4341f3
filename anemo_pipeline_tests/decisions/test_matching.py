import numpy as np
import pytest

from anemo_pipeline.decisions.matching import Finding, Matching
from anemo_pipeline.decisions.reading import read_review_file
from anemo_pipeline.spans import FOREVER


def finding(kind, start, end=None, loss_pct=np.nan):
    ends = (np.datetime64(f"2024-{day}", "s") if day else FOREVER for day in (start, end))
    return Finding("A", kind, *ends, loss_pct)


TURNS = [finding("vane_turned", "03-01"), finding("vane_turned", "03-03")]
NIGHTS = [finding("icing", "03-01", "03-02"), finding("icing", "03-03", "03-04")]
DEAD = [finding("failed", "03-01")]


@pytest.mark.parametrize(
    ("line", "findings", "states"),
    [
        ("A,2024-03-01,,dismiss,[vane_turned]", TURNS, ["dismissed", "open"]),
        ("A,2024-03-03,,confirm,[vane_turned]", TURNS, ["open", "confirmed"]),
        ("A,2024-02-01,,dismiss,[vane_turned]", TURNS, ["open", "open"]),
        ("A,2024-03-01,,dismiss,[icing]", NIGHTS, ["dismissed", "open"]),
        ("A,2024-03-01,,keep,[icing]", NIGHTS, ["dismissed", "dismissed"]),
        ("A,2024-03-01,2024-03-02,exclude,", NIGHTS, ["excluded", "open"]),
        ("A,2024-02-01,,confirm,[degraded]", NIGHTS + DEAD, ["excluded"] * 3),
        ("A,2024-03-01,,exclude,", DEAD, ["confirmed"]),
        ("A,2023-03-01,,exclude,", DEAD, ["excluded"]),
        (",2024-03-01,,exclude,", DEAD, ["excluded"]),
        ("A,2024-03-01,,keep,", DEAD, ["kept"]),
        *(
            (
                f'A,2024-03-01,,{word},"[degraded, {size} % low]"',
                [finding("degraded", "03-05", None, now)],
                [state],
            )
            for word, size, now, state in [
                ("dismiss", 4, 5.9, "dismissed"),
                ("dismiss", 4, 6.1, "open"),
                ("dismiss", 1, 1.9, "dismissed"),
                ("dismiss", 1, -2.1, "open"),
                ("keep", 1, 9, "dismissed"),
            ]
        ),
    ],
)
def test_line_decides_only_the_finding_that_it_is_about(line, findings, states):
    content = f"sensor,start,end,decision,note\n{line}".encode()
    decisions = read_review_file(content, "", ["A"], None)
    matching = Matching(decisions, findings, np.datetime64("2024-04-01", "s"))
    assert (decisions.wrong, list(map(matching.state, findings))) == ((), states)
