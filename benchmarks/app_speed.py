"""How soon the page answers a slider and a zoom, on synthetic records, in a real Chromium.

Each is timed twice: as the server's own CPU time, and in the browser from the gesture to the frame after the
answer. A zoom is set against that of a record a hundredth as long.
"""

import sys
import tempfile
import time
from itertools import cycle
from pathlib import Path

import numpy as np
from timing import best_seconds

import wellposed as wp

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

READINGS = (5_000, 500_000)
_WELLS = ((5, 3), (12, 8), (25, 14), (60, 10))
_UNCONFINED = """model = "delayed"
test = { kind = "pumping", rate = "12 L/s" }
aquifer = { thickness = "20 m" }
well = { radius = "0.1 m", casing_radius = "0.1 m", screen = ["10 m", "20 m"] }
"""
_ROUND_TRIPS = """async ([name, count]) => {
  const doc = Bokeh.documents[0], plot = doc.get_model_by_name(name), took = [];
  const view = [...Bokeh.index.all_views()].find((each) => each.model === plot);
  const source = name === "trace" ? plot.renderers[0].data_source : doc.get_model_by_name("model");
  let answered;
  source.properties.data.change.connect(() => answered());
  for (let turn = 0; turn < count; turn++) {
    const answer = new Promise((resolve) => (answered = resolve)), start = performance.now();
    if (name === "trace") {
      const [low, high] = plot.x_range.bounds, width = (high - low) / 2 ** (turn % 10 + 0.5);
      plot.x_range.setv({ start: (low + high - width) / 2, end: (low + high + width) / 2 });
      view.trigger_ranges_update_event();
    } else doc.get_model_by_name("slider T").value += turn % 2 ? 0.05 : -0.05;
    await answer;
    await new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)));
    took.push(performance.now() - start);
    await new Promise((resolve) => setTimeout(resolve, 50));
  }
  return took.slice(2);
}"""
_ASKING = """async () => {
  await new Promise((resolve) => setTimeout(resolve, 50));
  const start = performance.now();
  await fetch("files/none");
  return performance.now() - start;
}"""


def _write(folder: Path, name: str, head: str, places: list[str], columns: list[np.ndarray]) -> None:
    """A test whose observations are the columns after the first, which holds the times."""
    header = ",".join(["Time (s)", *(f"Drawdown {number} (m)" for number in range(len(places)))])
    np.savetxt(folder / f"{name}.csv", np.transpose(columns), "%.7g", ",", header=header, comments="")
    tables = (
        f'[[observations]]\nfile = "{name}.csv"\ncolumn = {at}\n{p}\n' for at, p in enumerate(places, 2)
    )
    (folder / f"{name}.toml").write_text(head + "".join(tables))


def _write_tests(folder: Path) -> None:
    times, random = np.geomspace(5, 2.6e5, 200), np.random.default_rng(1)
    places = [f"distance = {distance}\ndepth = {depth}" for distance, depth in _WELLS]
    _write(folder, "unconfined", _UNCONFINED, places, [times, *[np.log(times) / 100] * len(places)])
    truth = {"T": 8e-3, "S": 5e-4, "anisotropy": 0.2, "Sy": 0.2, "epsilon": 1e-3}
    clean = wp.predictor(folder / "unconfined.toml")(**truth).reshape(len(places), -1)
    _write(folder, "unconfined", _UNCONFINED, places, [times, *random.normal(clean, 0.001)])
    for count in READINGS:
        times = np.arange(1.0, count + 1)
        values = random.normal(0.1 * np.log1p(times / 30), 0.003)
        _write(
            folder,
            f"long-{count}",
            'test = { kind = "pumping", rate = 0.01 }\n',
            ["distance = 30"],
            [times, values],
        )


def _server_seconds(folder: Path) -> dict[str, float]:
    from app.tab import Tab

    from wellposed.app.folder import Folder

    def page_of(name: str, step: str):
        return Tab(Folder(folder), step, name=f"{name}.toml").page

    page = page_of("unconfined", "Explore")
    explore, factors = page.step, cycle((1.1, 1 / 1.1))

    def slide() -> None:
        explore.sliders["T"].value *= next(factors)
        page.refresh()

    seconds = {"unconfined": best_seconds(slide)}
    for count in READINGS:
        seconds[f"long-{count}"] = best_seconds(page_of(f"long-{count}", "Data").step.trace.zoom)
    return seconds


def _browser_milliseconds(folder: Path, names: list[str]) -> dict[str, list[float]]:
    from app.browsing import User, browsing, chromium, serving

    if chromium() is None:
        raise wp.InputError("there is no Chromium on the PATH.")
    found = {}
    with serving(folder) as address, browsing() as window:
        user = User(window)
        for name in names:
            sliding = name == "unconfined"
            user.page.goto(f"{address}&test={name}.toml&step={'Explore' if sliding else 'Data'}")
            user.sees("T, transmissivity" if sliding else "readings will be fitted")
            user.page.wait_for_timeout(1500)
            found[name] = user.page.evaluate(_ROUND_TRIPS, ["curves" if sliding else "trace", 32])
    return found


def _waits_while_reading(folder: Path) -> tuple[float, list[float]]:
    """The seconds from a drop of date-times until they are plotted, and the server's waits meanwhile."""
    from app.browsing import User, browsing, serving

    seconds = np.arange(READINGS[-1])
    stamps = np.datetime_as_string(np.datetime64("2024-05-14T09:00:00") + seconds)
    levels = np.random.default_rng(1).normal(12 - 0.1 * np.log1p(seconds / 30), 0.003)
    rows = (f"{stamp.replace('T', ' ')},{level:.4f}\n" for stamp, level in zip(stamps, levels, strict=True))
    (folder / "dated.csv").write_text("Date and time,Level (m)\n" + "".join(rows))
    with serving(folder / "empty") as address, browsing() as window:
        user, waits = User(window), []
        user.page.goto(address)
        user.adds(folder / "dated.csv")
        start = time.perf_counter()
        while not user.page.get_by_text("needs the test's start").count():
            waits.append(user.page.evaluate(_ASKING))
        return time.perf_counter() - start, waits


def run() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name).resolve()
        _write_tests(folder)
        server = _server_seconds(folder)
        browser = _browser_milliseconds(folder, list(server))
        reading, meanwhile = _waits_while_reading(folder)
    labels = ["slider, unconfined, four wells", *(f"zoom, {count:,} readings" for count in READINGS)]
    for label, name in zip(labels, server, strict=True):
        median, slow = np.percentile(browser[name], [50, 90])
        waits = f"in the browser {median:4.0f} ms, nine in ten within {slow:.0f} ms"
        print(f"{label:32} server {1e3 * server[name]:5.1f} ms; {waits}")
    short, long = (np.median(browser[f"long-{count}"]) for count in READINGS)
    print(f"a hundred times the readings: {long / short:.2f} times the wait")
    print(
        f"{READINGS[-1]:,} date-times are plotted after {reading:.1f} s; the server meanwhile answers within "
        f"{max(meanwhile):.0f} ms, {max(meanwhile) / 1e3 / reading:.2f} times that"
    )


if __name__ == "__main__":
    run()
