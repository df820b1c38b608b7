"""Headless Chromium, kept to loopback. conftest.py offers its fixtures to every test.

Playwright keeps an event loop running in the thread that starts it, until the module's last test.
So a module that uses `page` can call asyncio.run only in another thread or process.
"""

import shutil
from urllib.parse import urlsplit

import pytest

_LOOPBACK = ("127.0.0.1", "localhost", "::1")
_UNWANTED = (
    # The address bar's hidden pages, which cost most of a second for each test.
    "WebUIOmniboxPopup,WebUIOmniboxAimPopup,"
    # This list replaces Playwright's, so it repeats those that use the network or upset a test.
    "MediaRouter,OptimizationHints,NetworkTimeServiceQuerying,PreconnectToSearch,AimEnabled,"
    "LensOverlay,HttpsUpgrades,HttpsFirstBalancedModeAutoEnable,PaintHolding,"
    "DestroyProfileOnBrowserClose,AvoidUnnecessaryBeforeUnloadCheckSync,"
    "AvoidCorsURLLoaderRestartOnRedirect"
)
_FLAGS = [
    f"--disable-features={_UNWANTED}",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--no-first-run",
    "--disable-quic",
    "--disable-gpu",
    "--no-proxy-server",
    # Also for what the browser asks on its own behalf, which no page's route sees.
    "--host-resolver-rules=MAP * ~NOTFOUND" + "".join(f", EXCLUDE {host}" for host in _LOOPBACK),
]


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium")
    if chromium is None:
        pytest.skip("no `chromium` on PATH: install Debian's package of that name")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=_FLAGS)
        yield browser
        browser.close()


@pytest.fixture
def page(browser):
    """Fails its test if the page asked for anything beyond loopback, or left an error.

    `page.errors` lists console errors and uncaught exceptions. A test that expects some clears it.
    """
    errors, refused = [], []

    def refuse(route):
        refused.append(route.request.url)
        route.abort()

    context = browser.new_context(viewport={"width": 1280, "height": 900})
    context.set_default_timeout(20_000)
    context.route(_is_elsewhere, refuse)
    page = context.new_page()
    page.errors = errors
    page.on("console", lambda message: message.type == "error" and errors.append(message.text))
    page.on("pageerror", lambda error: errors.append(str(error)))
    yield page
    context.close()
    assert not refused
    assert not errors


def _is_elsewhere(url):
    parts = urlsplit(url)
    return parts.scheme not in ("file", "data", "blob", "about") and parts.hostname not in _LOOPBACK
