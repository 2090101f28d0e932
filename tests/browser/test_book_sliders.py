"""Each lesson's slider in the built book, opened from a folder, against the library."""

import re
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import url2pathname
from xml.etree import ElementTree

import numpy as np
import pytest
from playwright.sync_api import expect

from fishcore.models import adaptive_catch, fleet_investment, mixed_stocks, new_fishery
from fishcore.models import multiple_uncertainty as mu
from fishcore.papers import paper_keys
from tests.browser.test_book import SITE

pytestmark = pytest.mark.browser

SHOWN = ".slider figure:visible"


def pairs(text):
    return np.array(re.findall(r"(-?[\d.]+) (-?[\d.]+)", text), dtype=float)


def drawn(picture, label):
    """The points of a curve or marker in the first panel of a picture, in the units of its axes."""
    parts = {part.get("id", ""): part for part in ElementTree.parse(picture).iter()}
    (panel,) = (name for name in parts if name.startswith("panel0_"))
    left, right, bottom, top = map(float, panel.split("_")[1:])
    corners, line = pairs(parts[panel][0].get("d")), parts[f"line0_{label}"]
    markers = [[use.get("x"), use.get("y")] for use in line.findall(".//{*}use")]
    points = np.array(markers, dtype=float) if markers else pairs(line[0].get("d"))
    x, y = ((points - corners.min(axis=0)) / np.ptp(corners, axis=0)).T
    return left + x * (right - left), top - y * (top - bottom)


def conrad(picture, price):
    biomass, catch = drawn(picture, "the rule")
    return catch, adaptive_catch.rule(adaptive_catch.Model(price=price), biomass.clip(0)).catch


def hilborn(picture, size):
    shares, left = drawn(picture, "optimal")
    policy = mixed_stocks.solve(mixed_stocks.Model(replacement=(1, size)), levels=50).harvest_rate
    return left, 10 * (1 - policy(np.c_[shares, 100 - shares] / 10))


def charles(picture, cost):
    escapement, fleet = drawn(picture, "with noise")
    plan = fleet_investment.solve(fleet_investment.Model(capital_cost=cost))
    return fleet, plan.target_capacity(escapement.clip(0))


def clark(picture, noise):
    fleet, earned = drawn(picture, "with updating")
    model = new_fishery.Model(noise_sd=noise, log_mean=15.67 + (0.58**2 - noise**2) / 2)
    return earned, new_fishery.expected_return(model, fleet.clip(0))


def sethi(picture, noise):
    seen, quotas = drawn(picture, "the paper's policy")
    quota = mu.solve(mu.Model(measurement_noise=noise), nodes=80).quota
    return quotas, quota(seen.clip(0))


def rules(picture, bias):
    """The second marker is the constant rate. The library draws other histories here, and more of them."""
    fishery = mu.OperatingModel(mu.Model(), depletion=0.5, truth={"survey_bias": bias})
    return drawn(picture, "risk")[0][1], 100 * fishery.score(lambda seen: seen / 3).risk


CURVES = {"conrad1990": conrad, "hilborn1975": hilborn, "charles1983": charles}
CURVES |= {"clark1985": clark, "sethi2004": sethi, "harvest_rules": rules}


def open_lesson(page, key):
    requests = []
    page.set_default_timeout(20_000)
    page.on("request", lambda request: requests.append(request.url))
    page.goto((SITE / f"notebooks/{key}.html").as_uri())
    return requests


@pytest.mark.parametrize("key", paper_keys())
def test_the_keyboard_moves_the_slider_and_the_curve_is_the_librarys(page, key):
    requests, control, seen = open_lesson(page, key), page.get_by_role("slider"), set()
    frames = set()
    for pressed in ("Shift", "ArrowRight", "Home", "End"):
        control.press(pressed)
        value = page.locator(".slider b").inner_text()
        assert control.get_attribute("aria-valuetext") == value
        address = page.locator(f"{SHOWN} img").evaluate("image => image.currentSrc")
        picture = Path(url2pathname(urlsplit(address).path))
        shown, computed = CURVES[key](picture, float(value.replace(",", "")))
        allowed = 5 if key == "harvest_rules" else 0.005 * np.abs(computed).max()
        assert shown == pytest.approx(computed, abs=allowed)
        frames.add(re.search(r'id="panel0_[^"]*', picture.read_text(encoding="utf-8"))[0])
        seen.add((value, page.locator(f"{SHOWN} figcaption").inner_text()))
    assert (len(seen), len(frames)) == (4, 1)
    assert len({sentence for _, sentence in seen}) >= 3
    assert [url for url in requests if not url.startswith((SITE.as_uri(), "data:"))] == []
    assert sum(path.stat().st_size for path in SITE.glob(f"sliders/{key}-*")) < 2e6


def test_a_finger_moves_the_slider_on_a_phone(page):
    phone = {"viewport": {"width": 360, "height": 740}, "has_touch": True, "is_mobile": True}
    page = page.context.browser.new_page(**phone)
    open_lesson(page, "sethi2004")
    page.get_by_role("slider").tap(position={"x": 4, "y": 20})
    expect(page.locator(".slider b")).to_have_text("0")
    assert page.locator(SHOWN).bounding_box()["width"] < 360


@pytest.mark.parametrize("key", paper_keys())
def test_without_javascript_the_figure_stands_still_with_its_sentence(page, key):
    page = page.context.browser.new_page(java_script_enabled=False)
    open_lesson(page, key)
    expect(page.locator(f"{SHOWN} img")).to_have_count(1)
    expect(page.locator(f"{SHOWN} figcaption")).to_contain_text(re.compile(r"\d"))
    expect(page.locator(".slider input")).to_be_hidden()
