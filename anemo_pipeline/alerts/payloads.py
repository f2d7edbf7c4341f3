"""What is posted: notices as JSON, with an Adaptive Card for Microsoft Teams."""

import html
import json
import textwrap
from collections.abc import Iterator, Sequence
from typing import Any

from anemo_pipeline.alerts.journal import Notice
from anemo_pipeline.settings import AlertSettings

Payload = dict[str, Any]

# Chat services refuse long messages, and would do so again every night.
_NOTICES_PER_REQUEST = 40
# Teams takes a message of about 28 KB, which includes what it wraps around the card.
_TEAMS_BYTES = 20_000
_TEAMS_CHARACTERS_PER_NOTICE = 1500
_TEAMS_HOSTS = (".api.powerplatform.com", ".logic.azure.com", ".webhook.office.com")


def payloads(
    notices: Sequence[Notice], settings: AlertSettings
) -> Iterator[tuple[Sequence[Notice], Payload]]:
    """The notices in order, as many to a request as its receiver takes."""
    host = (settings.webhook_url and settings.webhook_url.host) or ""
    teams = settings.format == "teams" or (
        settings.format == "auto" and host.endswith(_TEAMS_HOSTS)
    )
    build = _with_card if teams else _plain
    while notices:
        batch = notices[:_NOTICES_PER_REQUEST]
        while teams and len(batch) > 1 and len(json.dumps(build(batch))) > _TEAMS_BYTES:
            batch = batch[:-1]
        yield batch, build(batch)
        notices = notices[len(batch) :]


def _plain(notices: Sequence[Notice]) -> Payload:
    """Chat services show `text`, and would take <...> in a user's name for a link or a mention."""
    private = {"delivery", "delivery_error"}
    return {
        "text": html.escape("\n".join(notice.message for notice in notices), quote=False),
        "alerts": [notice.model_dump(mode="json", exclude=private) for notice in notices],
    }


def _with_card(notices: Sequence[Notice]) -> Payload:
    """The plain fields stay, for a workflow of the user's own that reads them."""
    lines = (textwrap.shorten(one.message, _TEAMS_CHARACTERS_PER_NOTICE) for one in notices)
    card = {
        "$schema": "http://adaptivecards.io/schemas/adaptive-card.json",
        "type": "AdaptiveCard",
        "version": "1.2",
        # Unlike a TextBlock, a TextRun is not read as Markdown, so a user's names stay text.
        "body": [
            {"type": "RichTextBlock", "inlines": [{"type": "TextRun", "text": line}]}
            for line in lines
        ],
    }
    kind = "application/vnd.microsoft.card.adaptive"
    attachment = {"contentType": kind, "contentUrl": None, "content": card}
    return _plain(notices) | {"type": "message", "attachments": [attachment]}
