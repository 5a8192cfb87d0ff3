import re
from dataclasses import replace

import pytest

from chartscan._core.results import Findings
from chartscan._limits.catalogue import describe
from chartscan._limits.sets import load_limits
from chartscan._measure.everything import measure_everything
from chartscan._report.advice import advice
from chartscan._report.build import build_report
from chartscan._report.curves import gray_scale
from chartscan._report.html import render_html
from chartscan._report.model import Analysis
from chartscan._report.plot import Axis, Plot, Series
from chartscan._report.wording import value_text
from chartscan._simulate.faults import Faults
from tests.support.browser import open_page
from tests.support.reports import CLEAN, FAULTY, simulated_analysis
from tests.support.scenes import simulated_scene

NAME = (
    """</title><script>window.ran=1</script><img src=x onerror="window.ran=1">&amp;'{{ 7 }}.png"""
)


@pytest.fixture(scope="module")
def analysis():
    plain = simulated_analysis("ueit", FAULTY)
    bursts = tuple(replace(burst, label=NAME[:20]) for burst in plain.report.bursts)
    report = replace(plain.report, source=NAME, limits=NAME, warnings=(NAME,), bursts=bursts)
    return replace(plain, report=report)


@pytest.fixture(scope="module")
def page(analysis, tmp_path_factory):
    path = tmp_path_factory.mktemp("page") / "report.html"
    path.write_text(render_html(analysis), "utf-8")
    with open_page(path) as opened:
        yield opened


def test_the_verdict_comes_first_and_the_assumptions_last(page):
    assert page.evaluate("[...document.querySelectorAll('section')].map(one => one.id)") == [
        "verdict",
        "overlay",
        "close-ups",
        "frequency-response",
        "sharpness",
        "gray-scale",
        "geometry",
        "step-response",
        "vectorscope",
        "oscillograms",
        "other-figures",
        "assumptions",
    ]
    assert page.texts(".badge") == ["fail"]
    assert len(page.texts("#oscillograms figure")) == 8


def test_every_figure_is_there_and_a_failure_has_its_advice(page, analysis):
    report = analysis.report
    for key in report:
        cells = page.texts(f'[data-key="{key}"] td')
        assert cells[:2] == [describe(key).title, value_text(key, report[key])]
        if report[key].verdict == "fail":
            assert cells[-1].startswith(advice(report, key))


def test_a_file_name_full_of_html_stays_text(page):
    assert page.texts("h1") == ["fail" + NAME]
    assert page.evaluate("document.title") == f"FAIL: {NAME}"
    assert page.evaluate("[window.ran, document.scripts.length, document.images.length]") == [
        None,
        0,
        1,
    ]


def test_the_page_needs_no_other_file(page):
    assert len([url for url in page.requests if not url.startswith("data:")]) == 1
    assert page.evaluate("document.images[0].naturalWidth") > 1000
    assert not page.errors


def test_every_trace_lies_inside_its_plot(page):
    outside = """[...document.querySelectorAll('.plot .trace')].filter(trace => {
        const box = trace.getBBox(), whole = trace.ownerSVGElement.viewBox.baseVal;
        return box.x < 0 || box.y < 0 || box.x + box.width > whole.width
            || box.y + box.height > whole.height }).length"""
    assert page.evaluate(outside) == 0


def test_it_prints_on_a_few_pages_and_nothing_sticks_out(page):
    assert 3 <= len(re.findall(rb"/Type\s*/Page\b", page.pdf())) <= 7
    page.resize(690, 900)
    assert page.evaluate("document.documentElement.scrollWidth") <= 690


def test_wedges_are_enlarged_with_their_limit_marked():
    text = render_html(simulated_analysis("eia", replace(CLEAN, blur=0.9), (960, 720)))
    close_ups = text[text.index('id="close-ups"') : text.index('id="frequency-response"')]
    assert close_ups.count("<image") == close_ups.count('class="limit"') >= 10
    assert len(text) < 600_000


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("chart", "faults"),
    [
        (
            "ueit",
            Faults(setup="camera", roll=100, mirror=True, yaw=20, fill=1.5, gray=True, blur=2),
        ),
        ("0249", Faults(setup="camera", shift_x=0.45, lens_k1=-0.2, bits=16)),
        ("pm5544", Faults(setup="monitor", fill=0.6, pitch=15, blur=0.6)),
        ("window", Faults()),
    ],
)
def test_any_view_gives_a_page_with_no_broken_number(chart, faults):
    scene = simulated_scene(chart, faults, (352, 288))
    findings = measure_everything(scene)
    report = build_report(scene, findings, load_limits(None, scene.setup))
    text = re.sub('base64,[^"]*', "", render_html(Analysis(scene, findings, report)))
    assert 'id="overlay"' in text
    assert not re.search(r"\bM?(nan|inf|None)\b", text)


def test_a_section_with_nothing_to_show_is_left_out():
    text = render_html(replace(simulated_analysis(), findings=Findings()))
    assert re.findall('<section id="(.*?)"', text) == [
        "verdict",
        "overlay",
        "oscillograms",
        "other-figures",
        "assumptions",
    ]


def test_a_plot_places_its_points_and_leaves_gaps():
    series = Series([0, 5, 6, 8, 10], [0, 1, None, 2, 0])
    plot = Plot("", Axis("", 0, 10), Axis("", 0, 2), [series], width=156, height=142)
    assert plot.path(series) == "M46 108 96 58M126 8 146 108"
    assert Axis("", -10, 115).ticks(6) == [0, 25, 50, 75, 100]


@pytest.mark.parametrize(("distinct", "is_lost"), [(None, False), (False, True)])
def test_a_step_that_was_not_seen_is_not_drawn_as_lost(distinct, is_lost):
    plain = simulated_analysis("ueit", CLEAN)
    scale = plain.findings.details["gray.scale"]
    changed = scale | {"distinct": [True] * (len(scale["step"]) - 1) + [distinct]}
    (plot,) = gray_scale(replace(plain, findings=Findings(details={"gray.scale": changed})))
    assert ("step lost" in [series.label for series in plot.series]) == is_lost
