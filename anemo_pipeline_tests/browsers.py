"""A headless Chromium that can reach nothing but what a test names."""

import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import sync_playwright

_QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]
_CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")

needs_chromium = pytest.mark.skipif(not _CHROMIUM, reason="needs chromium on PATH")


@contextmanager
def browser_page(allowed):
    """Yields a page, and a list of the addresses it was refused for not starting with `allowed`."""
    refused = []

    def refuse(route):
        refused.append(route.request.url)
        route.abort()

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=_CHROMIUM, args=_QUIET)
        context = browser.new_context(
            viewport={"width": 1500, "height": 950}, service_workers="block"
        )
        context.route(lambda url: not url.startswith(allowed), refuse)
        # The limit only keeps a broken test from hanging.
        context.set_default_timeout(240_000)
        try:
            yield context.new_page(), refused
        finally:
            browser.close()
