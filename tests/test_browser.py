"""Reports in a real browser: nothing is fetched, nothing overflows, and every figure shows."""

import os
import shutil

import pytest
from playwright.sync_api import sync_playwright

from seatrial.campaigns import check, run

CHROMIUM = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)


@pytest.mark.figures
@pytest.mark.skipif(not (CHROMIUM or os.environ.get("CI")), reason="Chromium is not installed")
def test_reports_need_no_network_and_fit_a_phone(beach, tmp_path):
    beach["name"] = "<img src=x onerror=alert(1)>" + "a_name_too_long_for_one_line" * 3
    folders = [run(beach, tmp_path / "run").folder, check(beach, tmp_path / "check").folder]
    with sync_playwright() as playwright:
        unresolved = "--host-resolver-rules=MAP * ~NOTFOUND"
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=[unresolved])
        page, requests, complaints = browser.new_page(offline=True), set(), []
        page.on("request", lambda request: requests.add(request.url))
        page.on("console", lambda message: complaints.append(message.text))
        reports = [(folder / "report.html").as_uri() for folder in folders]
        for report in reports:
            page.goto(report)
            assert beach["name"] in page.inner_text("h1")
            widths = page.evaluate("[...document.images].map(image => image.naturalWidth)")
            assert widths and min(widths) > 300
            for width in (1280, 375):
                page.set_viewport_size({"width": width, "height": 800})
                assert page.evaluate("document.documentElement.scrollWidth") <= width
                edges = "cells => cells.map(cell => cell.getBoundingClientRect().right)"
                assert max(page.locator(".checks td").evaluate_all(edges), default=0) <= width
    assert {url for url in requests if not url.startswith("data:")} == set(reports)
    assert not complaints
