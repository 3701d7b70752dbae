"""The page in headless Chromium, used as a person would use it."""

import csv
import os
import re
import shlex
import signal
import sys
import zipfile
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np
import pytest
from browsing import CHROMIUM, chromium
from playwright.sync_api import expect

from fegel.case.keys import KEYS, TABLES, without_entry
from fegel.cli import main

DOCS = Path(__file__).parents[2] / "docs"
BATCHES = Path(__file__).with_name("synthetic_batches.csv")
PATIENCE_MS = 200_000

pytestmark = pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed")
expect.set_options(timeout=PATIENCE_MS)


@pytest.fixture(scope="module")
def context(server):
    with chromium() as browser:
        context = browser.new_context(viewport={"width": 1440, "height": 900})
        context.set_default_timeout(PATIENCE_MS)
        yield context


@pytest.fixture
def open_tab(context, server):
    """No tab may call another address, raise an error, or be made to run a user's text."""
    faults, own = [], ("data:", "blob:", f"http://{urlsplit(server.address).netloc}/")

    def open_tab():
        page = context.new_page()
        page.on("request", lambda sent: sent.url.startswith(own) or faults.append(sent.url))
        page.on("console", lambda said: "Security Policy" in said.text and faults.append(said.text))
        page.on("pageerror", lambda error: faults.append(error))
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        page.goto(server.address)
        return page

    yield open_tab
    for page in context.pages:
        page.close()
    assert faults == []


def field(page, key):
    return page.locator(f'[data-key="{key}"] input[type=text]')


def enter(page, key, text):
    field(page, key).fill(text)
    field(page, key).press("Enter")


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def wait_for(page, state):
    expect(page.locator("#design")).to_have_attribute("data-state", state)


def drop(page, *files):
    """As from a file manager, on the middle of the page."""
    transfer = page.evaluate_handle(
        """files => {
            const transfer = new DataTransfer();
            for (const [name, text] of files) transfer.items.add(new File([text], name));
            return transfer;
        }""",
        [[file.name, file.read_text()] for file in files],
    )
    page.dispatch_event("#design", "drop", {"dataTransfer": transfer})


def test_from_the_tutorials_files_to_a_recipe_that_the_command_line_repeats(
    open_tab, tmp_path, monkeypatch
):
    page = open_tab()
    drop(page, DOCS / "synthetic_release.csv", DOCS / "synthetic_swelling.csv")
    press(page, "Swelling, as volume over initial volume")
    expect(page.locator(".legend .value")).to_have_count(2)
    press(page, "Fit")
    expect(page.locator(".verdict")).to_contain_text("now in the device")
    # The value with which the synthetic files were made.
    fitted = float(field(page, "drug.diffusivity").input_value().split()[0])
    assert fitted == pytest.approx(8e-11, rel=0.05, abs=0)

    wait_for(page, "done")
    expect(page.locator(".release svg")).to_contain_text("% band")
    before = page.locator(".release svg").inner_html()
    page.get_by_role("slider", name="Duration").press("ArrowRight")
    expect(field(page, "target.duration")).to_have_value("13 h")
    wait_for(page, "done")
    assert page.locator(".release svg").inner_html() != before

    with page.expect_download() as download:
        press(page, "Case")
    zipfile.ZipFile(download.value.path()).extractall(tmp_path)
    monkeypatch.chdir(tmp_path)
    assert (
        main([*shlex.split(page.locator("#download .command").inner_text())[1:], "--no-report"])
        == 0
    )
    layers = list(csv.DictReader(Path("results/loading.csv").read_text("utf-8-sig").splitlines()))
    rows = [row.split("\t") for row in page.locator(".bench tr").all_inner_texts()]
    shown = [dict(zip(rows[0], row, strict=True)) for row in rows[1:]]
    assert len(shown) == len(layers) == 3
    for on_page, in_file in zip(shown, layers, strict=True):
        assert float(on_page["Thickness [µm]"]) == round(float(in_file["thickness [um]"]))
        assert float(on_page["Drug [mg]"]) == float(f"{float(in_file['amount [mg]']):.3g}")
    assert "fit_low" in Path("results/release.csv").read_text("utf-8-sig")


def test_absorbances_lead_to_the_diffusivity_and_a_recipe_that_allows_for_its_doubt(
    open_tab, tmp_path
):
    """Crank's series for 2 mg in a rigid bead of 2 mm, with 5e-11 m²/s, read in 500 ml."""
    hours, n = np.array([0.5, 1, 2, 4, 8, 16]), np.arange(1, 200)[:, None]
    left = np.exp(-((n * np.pi) ** 2) * 5e-11 * 3600 * hours / 2e-3**2) * 6 / (n * np.pi) ** 2
    absorbances = 0.2 * 4 * (1 - left.sum(axis=0)) + 0.1
    rows = [f"{time},{value:.3f}" for time, value in zip(hours, absorbances, strict=True)]
    (tmp_path / "uv.csv").write_text("\n".join(["Time (h),Absorbance", *rows]))

    page = open_tab()
    page.get_by_role("combobox", name="How it swells").select_option("Not at all")
    expect(field(page, "gel.chi")).to_be_hidden()
    drop(page, tmp_path / "uv.csv")
    for name, text in (("slope", "0.2 ml/µg"), ("intercept", "0.1")):
        page.get_by_role("textbox", name=f"Calibration’s {name}").fill(text)
        page.keyboard.press("Enter")
        expect(page.locator(".sheet td.value")).to_have_count(6)
    expect(page.locator("#measurements")).to_contain_text("First give the bath’s volume")
    enter(page.locator("#measurements"), "bath.volume", "500 ml")
    press(page, "Fit")
    expect(page.locator(".verdict")).to_contain_text("now in the device")
    fitted = float(field(page, "drug.diffusivity").input_value().split()[0])
    assert fitted == pytest.approx(5e-11, rel=0.01, abs=0)

    robust = page.get_by_role("switch", name="Allow for the fit’s doubt")
    robust.click()
    expect(robust).to_be_checked()
    wait_for(page, "done")
    expect(page.locator(".release svg")).to_contain_text("% band")
    press(page, "Take the fitted values as exact")
    expect(page.locator(".release svg")).not_to_contain_text("% band")
    expect(page.locator(".verdict")).to_contain_text("now in the device")


def test_faults_are_marked_and_neither_a_reload_nor_another_tab_loses_anything(open_tab):
    page = open_tab()
    wait_for(page, "done")
    press(page, "Pin")
    enter(page, "shape.radius", "2 kg")
    expect(field(page, "shape.radius")).to_have_attribute("aria-invalid", "true")
    expect(page.locator('[data-key="shape.radius"] .problem')).to_contain_text("wrong unit")
    expect(page.locator("#design .status")).to_contain_text("this design is old")
    expect(page.get_by_role("button", name="Report")).to_be_disabled()

    other = open_tab()
    enter(other, "gel.chi", "abc")
    wait_for(other, "error")
    expect(field(other, "shape.radius")).to_have_value("2 mm")
    other.close()

    page.reload()
    expect(field(page, "shape.radius")).to_have_value("2 kg")
    expect(field(page, "gel.chi")).to_have_value("0.5")
    expect(page.locator(".bench tbody tr")).to_have_count(3)
    expect(page.get_by_role("button", name="Go back to A")).to_be_visible()
    page.keyboard.press("Control+z")
    wait_for(page, "done")

    enter(page, "design.layers", "12")
    page.locator("#target").get_by_text("Rarely needed").click()
    enter(page, "design.free", '{"gel.chi" = [0, 1], "shape.radius" = ["1 mm", "4 mm"]}')
    expect(page.locator("#design .bar[aria-valuenow]")).to_be_visible()
    press(page, "Cancel")
    expect(page.locator("#design .status")).to_have_text("Cancelled: this design is old")


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_a_solver_that_dies_is_reported_and_the_design_still_comes(open_tab, server):
    def solvers():
        lists = Path(f"/proc/{server.process.pid}/task").glob("*/children")
        return {int(pid) for children in lists for pid in children.read_text().split()}

    others = solvers()
    page = open_tab()
    wait_for(page, "done")
    for pid in solvers() - others:
        os.kill(pid, signal.SIGKILL)
    enter(page, "design.layers", "2")
    expect(page.locator(".notice")).to_contain_text("has been restarted")
    expect(page.locator(".bench tbody tr")).to_have_count(2)
    wait_for(page, "done")


def test_a_question_is_answered_by_keyboard_and_the_files_text_stays_text(open_tab, tmp_path):
    page = open_tab()
    enter(page, "shape.radius", "none")  # so that no design competes for the processor
    field(page, "shape.radius").blur()
    page.get_by_label("Drop a spreadsheet").set_input_files(BATCHES)
    expect(page.locator(".question")).to_contain_text("<img src=x")
    expect(page.locator(".question")).to_be_focused()
    for key in ("Tab", "Tab", "Enter"):
        page.keyboard.press(key)
    readings = ["19.0", "27.5", "39.0", "55.0", "66.0", "84.0"]
    expect(page.locator(".sheet td.value")).to_have_text(readings)
    assert page.locator("img[src=x]").count() == 0

    (tmp_path / "large.toml").write_text("#" * 1_000_001)
    (tmp_path / "case.toml").write_text(
        f"[target]\nkind = 'table'\nfile = '{BATCHES.parent}/x.csv'"
    )
    drop(page, tmp_path / "large.toml", tmp_path / "case.toml")
    expect(page.locator(".notice")).to_contain_text("large.toml is past the limit of 1 MB")
    expect(page.locator('[data-key="target.file"]')).to_contain_text("x.csv is missing")


def test_every_key_has_a_labelled_field_and_the_page_fits_a_phone(open_tab):
    page = open_tab()
    enter(page, "shape.radius", "none")
    drop(page, BATCHES)
    expect(page.locator(".question")).to_be_visible()  # The file brings a switch of its own.
    press(page, "Add a window")
    for switch in page.locator(".law > .switch input:visible").all():
        switch.press("Space")
        expect(switch).to_be_checked()
    expect(page.locator(".question")).to_be_visible()
    keys = page.eval_on_selector_all("[data-key]", "all => all.map(one => one.dataset.key)")
    wanted = {key for key in KEYS if "." in key and key not in TABLES}
    wanted -= {key for key in KEYS if key.startswith("uncertainty.")}  # A fit writes these.
    assert wanted - set(map(without_entry, keys)) == {"fit.data.file"}

    page.set_viewport_size({"width": 390, "height": 844})
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    unnamed = re.findall(
        r"- (?:textbox|button|switch|slider)\b(?! \")", page.locator("body").aria_snapshot()
    )
    assert unnamed == []
