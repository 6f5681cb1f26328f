"""Using the report by mouse, keyboard and finger."""

import numpy as np
import pytest

import skmoo

PHONE = {"viewport": {"width": 390, "height": 700}, "has_touch": True, "is_mobile": True}


def line_of(n):
    """Return a run in which the k-th design is the k-th of the front, and has the id k + 1."""
    x, opt = np.linspace(0, 1, n), skmoo.NSGA2({"<b>x": (0, 1), "y": (0, 1)})
    opt.tell([{"<b>x": own, "y": own} for own in x], np.column_stack([x, 1 - x]))
    return opt


def centre(locator):
    box = locator.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def point(report, k):
    return centre(report.locator("#front .scatterlayer .trace").last.locator(".point").nth(k))


def wait_for_trial(report, number):
    report.wait_for_selector(f"#design-title:text-is('Trial {number}')")


def test_a_click_on_a_point_marks_it_everywhere(show):
    report = show(line_of(5))
    line = report.get_attribute("#parallel .design >> nth=3", "d")
    report.mouse.move(*point(report, 3))
    assert "<b>x = 0.75" in report.wait_for_selector(".hovertext").text_content()
    report.mouse.click(*point(report, 3))
    wait_for_trial(report, 4)
    assert report.text_content("#table tr.marked td") == "4"
    assert report.get_attribute("#parallel .marked", "d") == line
    assert centre(report.locator("#star")) == pytest.approx(point(report, 3), abs=2)


def test_the_star_and_the_shades_follow_limits_a_zoom_and_a_resize(show):
    report = show(line_of(5))
    report.fill("#high-0", "0.75")
    report.fill("#low-1", "0.5")

    def check(k):
        x, y = point(report, k)
        assert centre(report.locator("#star")) == pytest.approx((x, y), abs=2)
        assert report.locator("#shade-bottom").bounding_box()["y"] == pytest.approx(y, abs=2)
        return x

    check(2)
    edge = report.locator("#shade-right").bounding_box()["x"]
    assert edge == pytest.approx(point(report, 3)[0], abs=2)
    report.evaluate("Plotly.relayout('front', {'xaxis.range': [-0.1, 0.6]})")
    zoomed = check(2)
    assert zoomed > edge
    report.set_viewport_size({"width": 1000, "height": 900})
    report.wait_for_function(f"() => byId('star').getBoundingClientRect().x < {zoomed - 100}")
    check(2)
    report.evaluate("Plotly.relayout('front', {'xaxis.range': [-0.1, 0.4]})")
    assert report.is_hidden("#star")


def test_a_click_on_a_line_between_two_axes_marks_it(show):
    report = show(line_of(5))
    report.locator("#parallel").scroll_into_view_if_needed()
    left, right = (report.locator("#parallel line").nth(k).bounding_box() for k in (0, 1))
    report.mouse.click((left["x"] + right["x"]) / 2, left["y"] + left["height"] / 4 + 2)
    wait_for_trial(report, 4)


def test_sorting_shows_the_top_row(show):
    report = show(line_of(3000))
    report.locator("#table-frame").evaluate("frame => frame.scrollTop = 2000")
    report.sort("f1")
    assert report.column("id")[:2] == ["3000", "2999"]
    assert report.locator("#table-frame").evaluate("frame => frame.scrollTop") == 0
    n_listed = len(report.column("id"))
    report.click("#more")
    assert len(report.column("id")) == 2 * n_listed < len(report.saved()) == 3000


def test_the_keyboard_sorts_and_picks(show):
    report = show(line_of(5))
    report.focus("#save")
    for key in ["Tab"] * 4 + ["Enter"] + ["Tab"] * 3 + ["Enter"]:
        report.keyboard.press(key)
    assert report.text_content("#table th[aria-sort=ascending]") == "f1"
    wait_for_trial(report, 5)
    report.keyboard.press("ArrowDown")
    wait_for_trial(report, 4)


def test_a_slider_keeps_a_zoom_and_reset_undoes_it(show):
    report = show(line_of(5))
    before = point(report, 2)
    report.mouse.move(before[0] - 150, before[1] - 100)
    report.mouse.down()
    report.mouse.move(before[0] + 50, before[1] + 40, steps=4)
    report.mouse.up()
    report.wait_for_function("() => byId('front').layout.xaxis.range[1] < 0.9")
    report.fill("#weight-0", "55")
    assert report.evaluate("byId('front').layout.xaxis.range[1]") < 0.9
    report.click("#reset")
    assert point(report, 2) == pytest.approx(before, abs=1)


@pytest.mark.parametrize("plot", ["#front", "#parallel", "#convergence"])
def test_on_a_phone_a_swipe_over_a_plot_scrolls_the_page(show, plot):
    report = show(line_of(5), **PHONE)
    report.locator(plot).evaluate("plot => plot.scrollIntoView({block: 'center'})")
    before, y = report.evaluate("scrollY"), centre(report.locator(plot))[1]
    touch = report.context.new_cdp_session(report.page)
    for kind, k in [("Start", 0), *(("Move", k) for k in range(1, 9)), ("End", None)]:
        points = [] if k is None else [{"x": 200, "y": y - 15 * k}]
        touch.send("Input.dispatchTouchEvent", {"type": f"touch{kind}", "touchPoints": points})
    report.wait_for_function(f"() => scrollY > {before + 50}", timeout=5000)


def test_on_a_phone_a_tap_marks_a_point(show):
    report = show(line_of(5), **PHONE)
    report.touchscreen.tap(*point(report, 1))
    wait_for_trial(report, 2)


def test_the_page_follows_a_dark_theme(show):
    report = show(line_of(5))

    def brightness(selector, style):
        colour = report.locator(selector).first.evaluate(f"e => getComputedStyle(e).{style}")
        return int(colour.removeprefix("rgb(").split(",")[0])

    assert brightness("#front .main-svg", "backgroundColor") > 200
    report.emulate_media(color_scheme="dark")
    report.wait_for_function("() => byId('front').layout.paper_bgcolor != '#ffffff'")
    for selector in ("body", "#design-card", "#front .main-svg", "#convergence .main-svg"):
        assert brightness(selector, "backgroundColor") < 50
    for selector in ("#front .xtick text", "#parallel .heading"):
        assert brightness(selector, "fill") > 200
