"""The page as a crew handles it: by the words on its buttons and cards."""

from contextlib import contextmanager

from playwright.sync_api import expect


class Screen:
    def __init__(self, page):
        self.page, self.origin, self.complaints = page, None, []
        self._failing_paths = ()
        page.on("console", self._hear)
        page.on("pageerror", lambda error: self.complaints.append(str(error)))
        page.on("dialog", lambda dialog: self.complaints.append(f"a dialog: {dialog.message}"))
        page.on("request", self._check_origin)

    def open(self, origin, path="/"):
        self.origin = origin
        return self.page.goto(origin + path)

    def allow_failures_of(self, *paths):
        """Chromium logs each failed request as an error, also one that the test has caused."""
        self._failing_paths += paths

    def go(self, view):
        self.page.get_by_role("navigation").get_by_role("link", name=view).tap()
        self._wait_for_redraw()

    def button(self, label, within=None):
        return (within or self.page).get_by_role("button", name=label, exact=True)

    def tap(self, label, within=None):
        """Return once the daemon has answered, if the button asks it anything."""
        self.button(label, within).first.click()
        self._wait_for_redraw()
        expect(self.page.locator("[aria-busy]")).to_have_count(0)
        self._wait_for_redraw()

    def card(self, title):
        return self.page.get_by_role("region", name=title, exact=True)

    def row(self, card, text):
        return self.card(card).get_by_role("listitem").filter(has_text=text).first

    def take(self, instrument):
        self.page.locator(".instruments").get_by_role("button", name=instrument).tap()
        self._wait_for_redraw()

    @contextmanager
    def sheet(self, opener, confirm, within=None):
        self.tap(opener, within)
        sheet = self.page.get_by_role("dialog")
        yield sheet
        self.tap(confirm, sheet)
        expect(sheet).to_have_count(0)

    def load(self, what, name, text, unit=None):
        with self.sheet(f"Load {what}", "Load") as sheet:
            file = {"name": name, "mimeType": "text/plain", "buffer": text.encode()}
            sheet.get_by_label("File").set_input_files(file)
            if unit:
                sheet.get_by_label("Unit").select_option(unit)

    def set_list(self, names):
        with self.sheet("List", "Start this list") as sheet:
            sheet.get_by_role("textbox").fill("\n".join(names))

    def wait_for_next(self, name):
        expect(self.page.locator(".target strong, .dock .next strong")).to_have_text(name)

    def wait_for_record(self, seq):
        """Until what is on screen includes that record."""
        self.page.evaluate("async () => (window.daq = await import('/page/core/link.js'))")
        self.page.wait_for_function("(seq) => window.daq.link.status.seq >= seq", arg=seq)
        self._wait_for_redraw()
        expect(self.page.locator("[data-stale]")).to_have_count(0)

    def figure(self, label):
        return self.page.get_by_role("group", name=label, exact=True).locator(".value")

    def number(self, label):
        return number_in(self.figure(label))

    def _wait_for_redraw(self):
        """The page holds still for 40 ms after a tap, and a test can tap again sooner than that.

        Its timers fire in order, so ours comes after its own however slow the machine is.
        """
        later = "(drawn) => setTimeout(() => requestAnimationFrame(drawn), 45)"
        self.page.evaluate(f"() => new Promise({later})")

    def _hear(self, message):
        failed_as_expected = message.text.startswith("Failed to load resource") and any(
            path in message.location["url"] for path in self._failing_paths
        )
        if message.type == "error" and not failed_as_expected:
            self.complaints.append(f"{message.text} at {message.location['url']}")

    def _check_origin(self, request):
        if not request.url.removeprefix("blob:").startswith(f"{self.origin}/"):
            self.complaints.append(f"a request to {request.url}")


def number_in(element):
    return float(element.inner_text().replace("\N{MINUS SIGN}", "-"))


def points_csv(points, unit_mm=1):
    rows = (",".join([name, *(repr(mm / unit_mm) for mm in xyz)]) for name, xyz in points.items())
    return "\n".join(["name,x,y,z", *rows])
