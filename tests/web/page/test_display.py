"""What the page shows of what it is told. The stream is scripted, so each state can be held."""

import copy
import math
import re

import pytest
from playwright.sync_api import expect

from simulators.daemon import Daemon, configuration

MINUS = "\N{MINUS SIGN}"
TOKEN = "a-token-for-tests"
SECOND_GON = 400 / 1_296_000
VIEWS = ("Measure", "Network", "Setout", "Align", "Features", "Job")
SCRIPTED_STREAM = """
window.EventSource = class extends EventTarget {
  constructor() { super(); window.stream = this; }
  close() {}
};
window.beat = () => window.told && stream.dispatchEvent(new MessageEvent("status", { data: told }));
setInterval(beat, 100);
"""
# The page waits a second at most for a finger to lift, and a loaded machine may need longer.
LONG_PRESSES = """() => {
  const real = setTimeout;
  window.setTimeout = (then, ms) => real(then, ms >= 1000 ? 60 * ms : ms);
}"""


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    folder = tmp_path_factory.mktemp("daq")
    (folder / "token").write_text(TOKEN)
    daemon = Daemon(folder, configuration({}, {}, {"web": {"token_file": "token"}}))
    daemon.http.headers["Authorization"] = f"Bearer {TOKEN}"
    daemon.start()
    daemon.get("advice?wait=60"), daemon.get("calibrations?wait=60")
    yield daemon
    daemon.close()


class Script:
    """Stands between the daemon and the page, and changes what the page is told."""

    def __init__(self, screen, daemon):
        self.page, self.status = screen.page, daemon.get("status")
        self.page.add_init_script(SCRIPTED_STREAM)
        screen.open(daemon.url, f"/?token={TOKEN}")
        self.tell()

    def tell(self, **changes):
        self.page.evaluate("(s) => { told = JSON.stringify(s); beat(); }", self.status | changes)

    def fall_silent(self):
        self.page.evaluate("told = null")

    def revise(self, name, handler):
        self.page.route(f"**/api/v1/**/{name}?*", handler)
        self.status = copy.deepcopy(self.status)
        self.status["results"][name]["revision"] += 100
        self.tell()

    def replace(self, name, document):
        self.revise(name, lambda route: route.fulfill(json={"seq": self.status["seq"], **document}))


@pytest.fixture
def script(screen, daemon):
    return Script(screen, daemon)


def evaluate(screen, module, expression, argument=None):
    return screen.page.evaluate(
        f"async (given) => {{ const m = await import('/page/{module}.js'); return {expression}; }}",
        argument,
    )


def test_each_way_of_being_stale_shows_and_passes(screen, script):
    label = screen.page.locator(".stale-label span")
    screen.page.clock.install()
    screen.go("Align")
    expect(screen.page.get_by_text("No component yet")).to_be_visible()
    script.status["seq"] += 3
    script.tell()
    expect(label).to_have_text("Not current: 3 records behind")
    expect(label).to_be_visible()
    script.status["results"]["components"]["seq"] += 3
    script.tell(processing={"behind": 0, "problem": "processing stopped unexpectedly"})
    expect(label).to_have_text("Not current: processing is down")
    expect(screen.page.get_by_role("alert")).to_contain_text("stopped unexpectedly")
    held = []
    script.revise("components", lambda route: held.append(route))
    expect(label).to_have_text("Not current: fetching the new result")
    while not held:
        screen.page.evaluate("null")  # Lets playwright deliver the request.
    screen.page.unroute("**/api/v1/**/components?*")
    expect(label).to_be_hidden()
    script.fall_silent()
    screen.page.clock.fast_forward(4000)
    expect(label).to_have_text("Not current: no connection")
    script.tell()
    expect(label).to_be_hidden()


def test_a_restarted_daemon_is_asked_again_although_its_revisions_are_the_same(screen, script):
    screen.go("Align")
    expect(screen.page.get_by_text("No component yet")).to_be_visible()
    failed = {"seq": 1, "problem": "from the new daemon"}
    screen.page.route("**/screen/components?*", lambda route: route.fulfill(json=failed))
    screen.page.evaluate("stream.dispatchEvent(new Event('error'))")
    expect(screen.page.get_by_text("from the new daemon")).to_be_visible()


def test_a_form_does_not_outlive_its_job(screen, script):
    screen.go("Job")
    screen.tap("Add a scale bar")
    screen.page.evaluate("stream.dispatchEvent(new Event('error'))")
    script.status["job_id"] = "another"
    with screen.page.expect_navigation():
        script.tell()
    expect(screen.page.get_by_text("Waiting for the daemon")).to_be_visible()
    expect(screen.page.get_by_role("dialog")).to_have_count(0)


def test_a_tablet_signs_in_once_and_takes_a_wrong_file_out_again(screen, daemon):
    screen.allow_failures_of(daemon.url)
    assert screen.open(daemon.url).status == 401
    screen.open(daemon.url, f"/?token={TOKEN}#job")
    expect(screen.page).to_have_url(f"{daemon.url}/#job")
    screen.page.reload()
    screen.load("control points", "wrong.csv", "name,x,y,z\nC1,0,0,0")
    expect(screen.row("Files", "Control points")).to_contain_text("wrong.csv")
    with screen.sheet("Remove control points", "Remove"):
        pass
    expect(screen.row("Files", "Control points")).to_contain_text("None")


def test_every_view_survives_results_that_hold_only_a_problem(screen, script):
    for name in script.status["results"]:
        script.replace(name, {"problem": "it went <b>wrong</b>"})
    script.tell(mirror={"behind": 7, "problem": "no share"}, mqtt={"behind": 2, "problem": None})
    for view in VIEWS[1:]:
        screen.go(view)
        expect(screen.page.locator("nav [aria-current]")).to_have_text(view)
        expect(screen.page.get_by_text("it went <b>wrong</b>").first).to_be_visible()
    expect(screen.page.locator(".chips")).to_contain_text("Share down, 7 behindBroker 2 behind")


def test_a_connected_output_needs_attention_and_doubts_are_shown(screen, script, daemon):
    doubted = {"warnings": ["a caution", "no scale"], "doubts": ["no scale"]}
    script.replace("map", daemon.get("map") | doubted)
    broker = {"behind": 0, "problem": "a topic is refused", "connected": True}
    script.tell(mqtt=broker, network=script.status["network"] | doubted)
    expect(screen.page.locator(".chips")).to_contain_text("2 warningsBroker needs attention")
    screen.page.get_by_role("link", name="2 warnings").tap()
    expect(screen.card("Warnings").locator(".fail")).to_have_text("no scale")
    expect(screen.card("Warnings").locator(".undecided")).to_have_text("a caution")
    screen.go("Job")
    expect(screen.row("Where the records are", "Broker")).to_contain_text("Needs attention")


def test_updates_eat_neither_typing_nor_a_tap(screen, script, daemon):
    def with_bar(start):
        bar = {"from": start, "to": "Z", "length": 1000.0, "sigma": None}
        script.replace("overview", daemon.get("overview") | {"distances": [bar]})

    screen.go("Job")
    with_bar("A")
    screen.button("Remove").hover()
    screen.page.evaluate(LONG_PRESSES)
    screen.page.route("**/distances/remove", lambda route: route.fulfill(json={}))
    with screen.page.expect_request("**/distances/remove") as removal:
        screen.page.mouse.down()
        screen.page.evaluate("() => new Promise(requestAnimationFrame)")
        script.tell(journal={"problem": "the disk is full"})  # A banner would push the button down.
        screen.page.evaluate("() => new Promise(requestAnimationFrame)")
        screen.page.mouse.up()
    assert removal.value.post_data_json == {"from": "A", "to": "Z"}
    screen.tap("Add a scale bar")
    expect(screen.page.get_by_label("From target")).to_be_focused()
    screen.page.keyboard.type("BA")
    with_bar("B")
    expect(screen.page.locator("main")).to_contain_text("B \N{EN DASH} Z")
    screen.page.keyboard.type("R")
    expect(screen.page.get_by_label("From target")).to_have_value("BAR")


def test_two_thousand_points_make_few_elements_and_all_can_be_reached(screen, script, daemon):
    errors = [[0.3, 0.2, 0.1], [0, 0, 0], 0.3]
    marks = [[f"P{n}", "point", [n % 50 * 1e3, n // 50 * 1e3, 0], *errors] for n in range(2000)]
    script.replace("map", daemon.get("map") | {"marks": marks, "problem": None})
    screen.go("Network")
    expect(screen.figure("Points")).to_have_text("2000")
    assert screen.page.locator("main *").count() < 1000
    expect(screen.page.locator(".ellipses")).to_have_count(0)
    screen.tap("Zoom in")
    screen.tap("Zoom in")
    expect(screen.page.locator(".ellipses")).to_have_count(1)
    drawing = screen.page.get_by_role("img", name="Plan view")
    box = drawing.bounding_box()
    x, y = map(
        float, screen.page.locator("path.points").get_attribute("d").split("M")[60][:-2].split()
    )
    screen.page.mouse.move(box["x"] + x, box["y"] + y)
    screen.page.mouse.down()
    screen.page.mouse.move(box["x"] + x + 40, box["y"] + y + 20)
    screen.page.mouse.up()
    expect(screen.page.locator("path.points")).to_have_attribute(
        "d", re.compile(f"M{x + 40:.1f} {y + 20:.1f}")
    )
    drawing.tap(position={"x": x + 40, "y": y + 20})
    expect(screen.page.get_by_role("region", name=re.compile(r"^P\d+$"))).to_be_visible()
    screen.page.get_by_label("Find a point").fill("p1999")
    expect(screen.card("Coordinates").locator("tbody")).to_contain_text("49000.00039000.000")


def test_numbers_carry_wrap_and_have_no_negative_zero(screen, script):
    def shown(expression, **preferences):
        evaluate(screen, "core/preferences", "m.prefer(given)", preferences)
        return evaluate(screen, "core/format", f"m.{expression}")

    assert shown("length.signed(-0.0004)") == "0.000"
    assert shown("length.signed(-0.0006)") == f"{MINUS}0.001"
    assert shown("length.text(null)") == "\N{EN DASH}"
    assert shown("length.signed(25.4)", length="inch") == "+1.0000"
    assert shown("length.parse('0,5')") == 12.7
    assert shown("circleReading.text(399.99996)") == "0.0000"
    assert shown("circleReading.text(100)", angle="deg") == "90.0000"
    zero = "0°00\N{PRIME}00.0\N{DOUBLE PRIME}"
    assert shown(f"angle.text({100 - 0.04 * SECOND_GON})", angle="dms") == f"9{zero}"
    assert shown(f"circleReading.text({400 - 0.04 * SECOND_GON})") == zero
    assert shown(f"angle.text({-65.5 * SECOND_GON})").startswith(f"{MINUS}0°01\N{PRIME}05.5")
    assert shown(f"tilt.text({0.2 / math.pi})") == "1.000"
    assert shown(f"tilt.text({0.2 / math.pi})", tilt="small") == "206.3"
    for typed, cause in (("1,250", "ambiguous"), ("1 250", "not a number"), ("0x10", "not a")):
        with pytest.raises(Exception, match=cause):
            shown(f"length.parse('{typed}')")


def test_an_ellipsoid_is_projected_with_its_turn(screen, script):
    along = [math.cos(0.5), math.sin(0.5), 0]
    # Its semi-axes are 3 along that direction, 1 across it and 2 upwards.
    sigma_x, sigma_y = math.hypot(3 * along[0], along[1]), math.hypot(3 * along[1], along[0])
    correlation = (3**2 - 1**2) * along[0] * along[1] / (sigma_x * sigma_y)
    ellipsoid = {"sigma": [sigma_x, sigma_y, 2], "correlations": [correlation, 0, 0]}
    plan = evaluate(screen, "plots/ellipse", "m.projectEllipsoid(given, [0, 1])", ellipsoid)
    side = evaluate(screen, "plots/ellipse", "m.projectEllipsoid(given, [0, 2])", ellipsoid)
    assert plan == pytest.approx({"major": 3, "minor": 1, "turn": 0.5})
    assert side == pytest.approx(
        {"major": math.hypot(3 * along[0], along[1]), "minor": 2, "turn": 0}
    )
