"""Post notices as JSON. The address may hold a secret, so nothing here repeats it."""

import logging
import re
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import UTC
from email.utils import parsedate_to_datetime
from typing import Any

import httpx
from tenacity import (
    RetryCallState,
    Retrying,
    retry_if_exception,
    stop_after_attempt,
    wait_exponential,
)

from anemo_pipeline.alerts.journal import Notice
from anemo_pipeline.alerts.payloads import payloads
from anemo_pipeline.settings import AlertSettings

# The results are published only after delivery. A longer wait is left to the next run.
_LONGEST_WAIT_S = 60.0
_BACKOFF = wait_exponential(multiplier=0.5, max=8)
# A Teams connector answers 200 whatever befell the message, and says the rest in the body.
_FAILED_IN_BODY = re.compile(
    rb"Teams endpoint returned HTTP error ([45]\d\d)|^Webhook message delivery failed(?!.*HTTP)"
)
_TELLING_BYTES = 200


def deliver(notices: Sequence[Notice], settings: AlertSettings) -> None:
    """Mark each notice as delivered, or with why it was not. Order is kept."""
    retrying = Retrying(
        stop=stop_after_attempt(settings.attempts),
        wait=_wait_s,
        retry=retry_if_exception(_may_pass),
        reraise=True,
    )
    sent = 0
    for batch, payload in payloads(notices, settings):
        try:
            retrying(_post, payload, settings)
        # A bad proxy or certificate setting raises errors of many kinds.
        except Exception as error:
            cause = _cause(error)
            for notice in notices[sent:]:
                notice.delivery_error = cause
            logging.getLogger(__name__).warning(
                "The webhook failed (%s). Its notices are kept for the next run.", cause
            )
            return
        for notice in batch:
            notice.delivery, notice.delivery_error = "delivered", None
        sent += len(batch)


def _post(payload: dict[str, Any], settings: AlertSettings) -> None:
    url, timeout = str(settings.webhook_url), settings.timeout_s
    # Streamed, so that an answer without an end cannot hold up the run.
    with _unlogged(), httpx.stream("POST", url, json=payload, timeout=timeout) as response:
        response.raise_for_status()
        if failed := _FAILED_IN_BODY.search(_start_of_body(response, timeout)):
            response.status_code = int(failed[1] or httpx.codes.BAD_GATEWAY)
            response.raise_for_status()


def _start_of_body(response: httpx.Response, timeout_s: float) -> bytes:
    body, deadline = b"", time.monotonic() + timeout_s
    with suppress(httpx.RequestError):
        for chunk in response.iter_bytes():
            body += chunk
            if len(body) > _TELLING_BYTES or time.monotonic() > deadline:
                break
    return body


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
        passing = error.response.is_server_error or error.response.status_code in (408, 429)
        return passing and _retry_after_s(error) <= _LONGEST_WAIT_S
    return isinstance(error, httpx.TransportError)


def _wait_s(state: RetryCallState) -> float:
    error = state.outcome.exception() if state.outcome else None
    return max(_BACKOFF(state), _retry_after_s(error))


def _retry_after_s(error: BaseException | None) -> float:
    """The header gives seconds or a date (RFC 9110). Anything else asks for no wait."""
    if isinstance(error, httpx.HTTPStatusError):
        asked = error.response.headers.get("Retry-After", "")
        with suppress(ValueError, OverflowError):
            if asked.replace(".", "", 1).isdigit():
                return float(asked)
            date = parsedate_to_datetime(asked)
            return date.replace(tzinfo=date.tzinfo or UTC).timestamp() - time.time()
    return 0.0


def _cause(error: Exception) -> str:
    if isinstance(error, httpx.HTTPStatusError):
        return f"HTTP {error.response.status_code}"
    return type(error).__name__
