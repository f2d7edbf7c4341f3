"""Post notices as JSON. The address may hold a secret, so nothing here repeats it."""

import html
import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import httpx
from tenacity import Retrying, retry_if_exception, stop_after_attempt, wait_exponential

from anemo_pipeline.alerts.journal import Notice
from anemo_pipeline.settings import AlertSettings

# Chat services refuse long messages, and would do so again every night.
_NOTICES_PER_REQUEST = 40


def deliver(notices: Sequence[Notice], settings: AlertSettings) -> None:
    """Mark each notice as delivered, or with why it was not. Order is kept."""
    retrying = Retrying(
        stop=stop_after_attempt(settings.attempts),
        wait=wait_exponential(multiplier=0.5, max=8),
        retry=retry_if_exception(_may_pass),
        reraise=True,
    )
    for first in range(0, len(notices), _NOTICES_PER_REQUEST):
        batch = notices[first : first + _NOTICES_PER_REQUEST]
        try:
            retrying(_post, _payload(batch), settings)
        # A bad proxy or certificate setting raises errors of many kinds.
        except Exception as error:
            cause = _cause(error)
            for notice in notices[first:]:
                notice.delivery_error = cause
            logging.getLogger(__name__).warning(
                "The webhook failed (%s). Its notices are kept for the next run.", cause
            )
            return
        for notice in batch:
            notice.delivery, notice.delivery_error = "delivered", None


def _payload(notices: Sequence[Notice]) -> dict[str, Any]:
    """Chat services show `text`, and would take <...> in a user's name for a link or a mention."""
    private = {"delivery", "delivery_error"}
    return {
        "text": html.escape("\n".join(notice.message for notice in notices), quote=False),
        "alerts": [notice.model_dump(mode="json", exclude=private) for notice in notices],
    }


def _post(payload: dict[str, Any], settings: AlertSettings) -> None:
    url, timeout = str(settings.webhook_url), settings.timeout_s
    # Streamed, so that an answer without an end cannot hold up the run.
    with _unlogged(), httpx.stream("POST", url, json=payload, timeout=timeout) as response:
        response.raise_for_status()


@contextmanager
def _unlogged() -> Iterator[None]:
    """httpx logs the whole address of each request."""
    logger = logging.getLogger("httpx")
    was_disabled, logger.disabled = logger.disabled, True
    try:
        yield
    finally:
        logger.disabled = was_disabled


def _may_pass(error: BaseException) -> bool:
    if isinstance(error, httpx.HTTPStatusError):
        return error.response.is_server_error or error.response.status_code in (408, 429)
    return isinstance(error, httpx.TransportError)


def _cause(error: Exception) -> str:
    if isinstance(error, httpx.HTTPStatusError):
        return f"HTTP {error.response.status_code}"
    return type(error).__name__
