"""The report in a real browser. Set TRAFFICXR_CHROMIUM if Chromium is not on PATH."""

import os
import shutil
import sys

import pytest

import trafficxr as txr
from trafficxr.cli import main

WIDTHS = {"desktop": 1280, "phone": 360}
QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture(scope="module")
def browser():
    api = pytest.importorskip("playwright.sync_api", reason="needs playwright")
    names = os.environ.get("TRAFFICXR_CHROMIUM", "chromium"), "chromium-browser"
    program = next(filter(None, map(shutil.which, names)), None)
    if program is None:
        pytest.skip("needs Chromium, on PATH or in TRAFFICXR_CHROMIUM")
    with api.sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=program, args=QUIET)
        yield chromium
        chromium.close()


def check(browser, folder, width):
    """Open the report, use it as a reader would, and return the page."""
    page = browser.new_page(viewport={"width": width, "height": 800}, offline=True)
    address, trouble = (folder / "report.html").as_uri(), []
    for event in ("console", "pageerror", "dialog"):
        page.on(event, lambda message: trouble.append(message))
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    page.goto(address)

    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert page.evaluate("[...document.images].every(image => image.naturalWidth)")
    frame = page.locator(".frame:visible")
    assert frame.inner_text().startswith("2.0 s ahead")
    before = frame.locator("svg").first.screenshot()
    page.locator("#time").click(position={"x": 1, "y": 15})
    assert frame.inner_text().startswith("0.0 s ahead")
    page.keyboard.press("ArrowRight")
    assert frame.inner_text().startswith("0.1 s ahead")
    assert frame.locator("svg").first.screenshot() != before
    page.emulate_media(media="print")
    assert frame.is_visible()
    assert not page.locator("#time").is_visible()

    assert trouble == []
    assert [url for url in requests if not url.startswith("data:")] == [address]
    return page


@pytest.mark.parametrize("width", WIDTHS.values(), ids=WIDTHS)
def test_the_samples_report_works(browser, sample_analysis, width):
    folder, printed = sample_analysis
    page = check(browser, folder, width)
    assert page.locator(".verdict").inner_text() in " ".join(printed.split())


def test_a_real_clips_report_works(browser, real_data, tmp_path):
    clip = real_data / "us101-clips" / "clip22.csv"
    assert main(["analyze", str(clip), "--out", str(tmp_path)]) == 0
    for width in WIDTHS.values():
        page = check(browser, tmp_path, width)
        assert "too short to fit" in page.locator("#cautions").inner_text()


@pytest.mark.skipif(sys.platform == "win32", reason="no file may have < in its name")
def test_a_file_and_vehicles_named_script_show_as_text(browser, tmp_path):
    table = txr.load_sample().traffic.section(time=(560, 566)).traffic.to_dataframe()
    table["vehicle"] = "<script>alert(1)</script>" + table["vehicle"].astype(str)
    file = tmp_path / "<script>.csv"
    table.to_csv(file, index=False)
    assert main(["analyze", str(file), "--out", str(tmp_path)]) == 0
    page = check(browser, tmp_path, WIDTHS["phone"])
    assert page.locator("h1").inner_text().endswith("<script>.csv")
    assert "<script>alert(1)" in page.locator("rect title").first.text_content()
    assert page.locator("script").count() == 1
