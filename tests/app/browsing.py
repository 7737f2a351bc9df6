"""The command's server and a real Chromium, and the few things that a user does with them."""

import re
import shutil
import subprocess
import sys
from contextlib import contextmanager

PATIENCE_MS = 300_000
OFFLINE = (
    "--disable-gpu --disable-quic --disable-background-networking --disable-component-update --disable-sync"
)
VIEW = "Bokeh.documents[0].get_model_by_name('trace').x_range"
_INPUT = "(name) => [...Bokeh.index.all_views()].find((each) => each.model.name === name)?.input_el"
_PIXEL = """(x) => {
  const view = [...Bokeh.index.all_views()].find((each) => each.model.name === "trace");
  const box = view.el.getBoundingClientRect(), frame = view.frame;
  return [box.left + frame.x_scale.compute(x), box.top + frame.bbox.vcenter];
}"""


def chromium():
    return next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)


@contextmanager
def serving(folder):
    """The address that `wellposed app` prints."""
    command = [sys.executable, "-m", "wellposed", "app", str(folder), "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield next(line.strip() for line in server.stdout if line.startswith("http://127.0.0.1:"))
        finally:
            server.terminate()


@contextmanager
def browsing():
    """A window of a laptop's size."""
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=chromium(), args=OFFLINE.split(), timeout=PATIENCE_MS
        )
        window = browser.new_context(viewport={"width": 1280, "height": 720}, reduced_motion="reduce")
        window.set_default_timeout(PATIENCE_MS)
        yield window
        browser.close()


class User:
    """One tab. It notes every request and every fault of a script."""

    def __init__(self, window):
        self.page, self.requests, self.faults = window.new_page(), [], []
        self.page.on("request", lambda request: self.requests.append(request.url))
        self.page.on("pageerror", lambda error: self.faults.append(str(error)))

    def sees(self, text):
        found, fault = self.page.get_by_text(text), self.page.get_by_text("That did not work")
        found.or_(fault).first.wait_for()
        assert not fault.count(), fault.inner_text()
        return found.first

    def presses(self, label):
        self.page.get_by_role("button", name=label, exact=isinstance(label, str)).first.click()

    def field(self, label, index=0):
        return self.page.get_by_label(re.compile(f"^{re.escape(label)}")).nth(index)

    def keyed(self, name):
        """The field of a key, such as "well/radius"."""
        return self.page.wait_for_function(_INPUT, arg=name).as_element()

    def types(self, label, text, index=0):
        self.field(label, index).fill(text)
        self.field(label, index).press("Tab")

    def adds(self, *paths):
        with self.page.expect_file_chooser() as chooser:
            self.presses(re.compile("(Choose|Add) files"))
        chooser.value.set_files(paths)

    def _pixel(self, x):
        """Where a place on the raw record's axis is on the screen."""
        # At a person's pace: two clicks in a third of a second are a double click, and a tool needs choosing.
        self.page.wait_for_timeout(1000)
        return self.page.evaluate(_PIXEL, x)

    def clicks(self, x):
        self.page.mouse.click(*self._pixel(x))

    def drags(self, first, last):
        start, end = self._pixel(first), self._pixel(last)
        self.page.mouse.move(*start)
        self.page.mouse.down()
        self.page.mouse.move(*end, steps=3)
        self.page.mouse.up()

    def zooms(self, first, last):
        self.drags(first, last)
        self.page.wait_for_function(f"{VIEW}.end - {VIEW}.start < {1.3 * (last - first)}", polling=200)

    def goes(self, step):
        self.page.locator(".steps").get_by_role("button", name=step, exact=True).click()

    def downloads(self, label):
        with self.page.expect_download() as download:
            self.presses(label)
        return download.value.path().read_text("utf-8")
