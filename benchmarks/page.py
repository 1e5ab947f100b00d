"""The page's bytes and frames for each new reading: `python -m benchmarks.page`.

The last pointings of the ESRF ring are played over GeoCOM while Chromium, with its CPU slowed four
times, shows each view in turn. Bytes are all that the browser receives from one reading to the
next, headers and status stream included. Frames are those that Chromium itself reports as long
(the Long Animation Frames API), which it does from 50 ms.

On a busy machine those frames mostly time the other processes. `--cpu-time` then gives an estimate:
the longest task of the page's thread at full speed, in CPU time, multiplied by the slowdown.
"""

import argparse
import json
import shutil
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from playwright.sync_api import Browser, Page, sync_playwright

from benchmarks.live_jobs import INSTRUMENT, Job, esrf
from benchmarks.live_latency import start_playing
from benchmarks.site import Site
from simulators import Host
from simulators.daemon import Daemon

# Each screen's view, and the buttons that are tapped there first. The last one's selects a point.
SCREENS = {
    "Measure": ("measure", []),
    "Network": ("network", []),
    "Setout": ("setout", []),
    "Align": ("align", []),
    "Features": ("features", []),
    "Job": ("job", []),
    "Network, a point chosen": ("network", ["tbody button"]),
}
MOST_BYTES, LONGEST_FRAME_MS = 100_000, 100
_REPORTED_FROM_MS = 50

_WATCH_FRAMES = """
window.longFrames = [];
new PerformanceObserver((frames) => {
  for (const frame of frames.getEntries()) longFrames.push(frame.duration);
}).observe({ type: "long-animation-frame" });
"""
_SHOWS_RECORD = """(seq) =>
  window.daq.link.status?.seq >= seq && !document.querySelector("[data-stale]")"""


@dataclass(frozen=True)
class Cost:
    received_bytes: int
    longest_frame_ms: float  # Zero if none was long enough to be reported.


class Tablet:
    """A slow browser that counts what it receives."""

    def __init__(self, page: Page, url: str, slowdown: float) -> None:
        self.page, self._received_bytes = page, 0
        self._counted: dict[str, int] = {}
        devtools = page.context.new_cdp_session(page)
        devtools.send("Network.enable")
        devtools.on("Network.dataReceived", self._count_chunk)
        devtools.on("Network.loadingFinished", self._count_rest)
        page.add_init_script(_WATCH_FRAMES)
        page.set_default_timeout(120_000)
        page.goto(f"{url}/#features")  # So that the first screen has to be opened too.
        page.evaluate("async () => (window.daq = await import('/page/core/link.js'))")
        devtools.send("Emulation.setCPUThrottlingRate", {"rate": slowdown})

    def settle(self, seq: int, pause_s: float) -> Cost:
        """Wait until the screen shows that record. Returns the cost since the last call."""
        self.page.wait_for_function(_SHOWS_RECORD, arg=seq, polling=100)
        self.page.wait_for_timeout(1000 * pause_s)
        self.page.wait_for_function(_SHOWS_RECORD, arg=seq, polling=100)
        frames_ms = self.page.evaluate("longFrames.splice(0)")
        received_bytes, self._received_bytes = self._received_bytes, 0
        return Cost(received_bytes, max(frames_ms, default=0.0))

    def _count_chunk(self, event: dict[str, str]) -> None:
        size = int(event["encodedDataLength"])
        self._counted[event["requestId"]] = self._counted.get(event["requestId"], 0) + size
        self._received_bytes += size

    def _count_rest(self, event: dict[str, str]) -> None:
        counted = self._counted.pop(event["requestId"], 0)
        self._received_bytes += int(event["encodedDataLength"]) - counted


class TracedTablet(Tablet):
    """Runs at full speed, and works out its frames from the CPU time in Chromium's trace."""

    def __init__(self, browser: Browser, page: Page, url: str, slowdown: float) -> None:
        super().__init__(page, url, slowdown=1.0)
        self._browser, self._slowdown = browser, slowdown
        self._start_tracing()

    def settle(self, seq: int, pause_s: float) -> Cost:
        cost = super().settle(seq, pause_s)
        events = json.loads(self._browser.stop_tracing())["traceEvents"]
        self._start_tracing()
        drawing = {(e["pid"], e["tid"]) for e in events if e["name"] == "FireAnimationFrame"}
        tasks = (e for e in events if e["name"] == "RunTask" and (e["pid"], e["tid"]) in drawing)
        longest_us = max((task.get("tdur", 0) for task in tasks), default=0)
        return Cost(cost.received_bytes, self._slowdown * longest_us / 1000)

    def _start_tracing(self) -> None:
        categories = ["devtools.timeline", "disabled-by-default-devtools.timeline"]
        self._browser.start_tracing(page=self.page, categories=categories)


def _readings(job: Job, count: int, daemon: Daemon, host: Host) -> Iterator[int]:
    """Take the next pointing, after its set-up if it has a new one, and yield its seq."""
    occupied = job.pointings[-count - 1][0]
    for station, reading in job.pointings[-count:]:
        if station != occupied:
            occupied = station
            setup = {"station": station}
            daemon.http.post(f"instruments/{INSTRUMENT}/setup", json=setup).raise_for_status()
        host.aim(str(reading.target))
        yield daemon.measure(INSTRUMENT, str(reading.target), distance=True)["seq"]


def _frame_text(frame_ms: float) -> str:
    return f"{frame_ms:.0f}" if frame_ms else f"<{_REPORTED_FROM_MS}"


def _print_row(title: str, opening: Cost, costs: list[Cost]) -> None:
    most_bytes = max(cost.received_bytes for cost in costs)
    longest_ms = max(cost.longest_frame_ms for cost in costs)
    met = most_bytes < MOST_BYTES and longest_ms <= LONGEST_FRAME_MS
    print(
        f"{title:24} {most_bytes / 1000:7.1f} {_frame_text(longest_ms):>9} "
        f"{_frame_text(opening.longest_frame_ms):>11}  {'met' if met else 'MISSED'}",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--readings", type=int, default=16, help="for each screen")
    parser.add_argument("--pause", type=float, default=1.0, help="seconds after each is shown")
    parser.add_argument("--slowdown", type=float, default=4.0)
    parser.add_argument("--cpu-time", action="store_true", help="estimate frames on a busy machine")
    parser.add_argument("--screenshots", type=Path, help="a folder for one of each screen")
    given = parser.parse_args()
    job, count = esrf(components=4), given.readings * len(SCREENS)
    with Site() as site, sync_playwright() as playwright:
        daemon, host = start_playing(site, job, count)
        readings = _readings(job, count, daemon, host)
        path = shutil.which("chromium") or shutil.which("chromium-browser")
        browser = playwright.chromium.launch(executable_path=path, args=["--disable-gpu"])
        page = browser.new_page()
        page.set_viewport_size({"width": 1180, "height": 820})
        open_tablet = partial(TracedTablet, browser) if given.cpu_time else Tablet
        tablet = open_tablet(page, daemon.url, given.slowdown)
        tablet.settle(0, given.pause)
        print(
            f"The worst of {given.readings} readings, with the CPU slowed {given.slowdown:g} times"
        )
        print(f"{'screen':24} {'kB':>7} {'frame, ms':>9} {'opening, ms':>11}")
        for title, (view, taps) in SCREENS.items():
            page.evaluate("(view) => (location.hash = view)", view)
            for selector in taps:
                page.wait_for_function(
                    "(s) => document.querySelector(s)", arg=selector, polling=100
                )
                page.evaluate("(s) => document.querySelector(s).click()", selector)
            opening = tablet.settle(0, given.pause)
            costs = [tablet.settle(next(readings), given.pause) for _ in range(given.readings)]
            _print_row(title, opening, costs)
            if given.screenshots:
                page.screenshot(path=given.screenshots / f"{title}.png")
                tablet.settle(0, given.pause)  # Its frames are not the page's.
        browser.close()
        daemon.kill()


if __name__ == "__main__":
    main()
