"""A hasty user types, tabs, deletes, undoes and reloads at random, in a real Chromium.

`Intent` is what they meant, worked out without the page. After each action the file must say that, each field
must say what the file does, and each answer on the screen must be current or else greyed out.
"""

import os
import random
import time
import tomllib
from collections import Counter

import pytest
from app.browsing import User, serving

import wellposed as wp

SEED = int(os.environ.get("WELLPOSED_PAGE_SEED", "1"))
ACTIONS = int(os.environ.get("WELLPOSED_PAGE_ACTIONS", "70"))
PATIENCE_SECONDS = 90
LENGTH, WORD = "length", "word"
FIELDS = {
    "test/rate": ("L/s", 5, 15),
    "well/name": (WORD, 1, 999),
    "well/radius": (LENGTH, 0.1, 0.3),
    "well/casing_radius": (LENGTH, 0.05, 0.09),
    "aquifer/thickness": (LENGTH, 10, 60),
    "observations/0/distance": (LENGTH, 20, 50),
    "observations/1/distance": (LENGTH, 60, 200),
    "parameters/T/low": ("m^2/d", 1, 100),
    "parameters/T/high": ("m^2/d", 1000, 9000),
    "project/name": (WORD, 1, 999),
    "project/client": (WORD, 1, 999),
    "project/site": (WORD, 1, 999),
    "option:yield/available_drawdown": (LENGTH, 3, 9),
    "option:yield/duration": ("d", 1, 99),
}
RUNS = {
    "Site": [
        ["test/rate"],
        ["well/name", "well/radius", "well/casing_radius"],
        ["aquifer/thickness"],
        ["observations/0/distance"],
        ["observations/1/distance"],
    ],
    "Explore": [["parameters/T/low", "parameters/T/high"]],
    "Fit": [],
    "Decide": [["option:yield/available_drawdown", "option:yield/duration"]],
    "Report": [["project/name", "project/client", "project/site"]],
}
"""On each step, the fields through which Tab leads."""
NOT_FITTED = ("project/", "report/")
UNITS = {"metric": "Metres and days", "us": "Feet, days and gpm"}
SCREEN = """() => {
  const seen = { fields: {}, answers: [], working: false, step: new URL(location).searchParams.get("step") };
  const visit = (node, greyed) => {
    for (const each of [...node.children, ...(node.shadowRoot?.children ?? [])]) {
      if (each.matches("select[name='report/units']")) seen.fields[each.name] = each.value;
      if (each.matches(".verdict, .answer") && each.checkVisibility()) seen.answers.push(greyed);
      if (each.matches(".state .working")) seen.working = true;
      visit(each, greyed || each.classList.contains("outdated"));
    }
  };
  visit(document.body, false);
  for (const view of window.Bokeh?.index.all_views() ?? [])
    if (view.model.type === "TextInput" && view.input_el) seen.fields[view.model.name] = view.input_el.value;
  return seen;
}"""


def flat(content, prefix=""):
    """Each value that is given, by the name of its field."""
    if not isinstance(content, dict | list):
        return {} if content == "?" else {prefix[:-1]: content}
    items = content.items() if isinstance(content, dict) else enumerate(content)
    return {name: value for part, inner in items for name, value in flat(inner, f"{prefix}{part}/").items()}


class Intent:
    """`files` holds what the file should say after each entry that has not been undone."""

    def __init__(self, first):
        self.files, self.options, self.asked = [first], {}, None

    def enter(self, name, text):
        if FIELDS.get(name, ("",))[0] == LENGTH and text:
            text += " ft" if self.files[-1].get("report/units") == "us" else " m"
        is_option = name.startswith("option:")
        before = self.options if is_option else self.files[-1]
        after = {key: value for key, value in (before | {name: text}).items() if value != ""}
        if is_option:
            self.options = after
        elif after != before:
            self.files.append(after)

    @property
    def is_as_fitted(self):
        first, last = (
            {name: value for name, value in file.items() if not name.startswith(NOT_FITTED)}
            for file in (self.files[0], self.files[-1])
        )
        return first == last


class Hasty:
    def __init__(self, user, file, seed):
        self.user, self.page, self.file, self.chance = user, user.page, file, random.Random(seed)
        self.intent, self.step, self.met = Intent(self.saved()), "Site", Counter()

    def saved(self):
        return flat(tomllib.loads(self.file.read_text("utf-8")))

    def text_for(self, name):
        unit, low, high = FIELDS[name]
        number = f"{self.chance.uniform(low, high):.4g}"
        return f"North {number}" if unit == WORD else number if unit == LENGTH else f"{number} {unit}"

    def focus(self, name):
        self.user.keyed(name).click()
        self.page.keyboard.press("Control+a")

    def types(self):
        """A run of fields, with no pause. Some are emptied, and some have a slip that is rubbed out."""
        run = self.chance.choice(RUNS[self.step])
        self.focus(run[0])
        for name in run:
            text = "" if self.chance.random() < 0.2 else self.text_for(name)
            self.page.keyboard.press("Delete")
            if self.chance.random() < 0.3:
                self.page.keyboard.type("7")
                self.page.keyboard.press("Backspace")
            self.page.keyboard.type(text)
            self.intent.enter(name, text)
            if name != run[-1]:
                self.page.keyboard.press("Tab")
        ending = self.chance.choice(["Tab", "Enter", "click"])
        self.page.locator(".brand").click() if ending == "click" else self.page.keyboard.press(ending)

    def types_again(self):
        """Over an entry, before the server has answered it."""
        name = self.chance.choice(RUNS[self.step])[0]
        self.focus(name)
        for _ in range(3):
            self.page.keyboard.type(text := self.text_for(name))
            self.page.keyboard.press("Enter")
            self.intent.enter(name, text)
            self.page.keyboard.press("Control+a")

    def undoes(self):
        count = self.chance.choice([1, len(self.intent.files) - 1])
        for _ in range(count):
            self.user.presses("Undo")
            self.intent.files.pop()

    def reloads(self):
        self.page.reload()
        self.page.locator(".brand").wait_for()

    def turns(self):
        self.step = self.chance.choice([step for step in RUNS if step != self.step])
        self.user.goes(self.step)

    def changes_units(self):
        units = "metric" if self.intent.files[-1].get("report/units") == "us" else "us"
        self.page.locator("select[name='report/units']").select_option(label=UNITS[units])
        self.intent.enter("report/units", units)

    def asks(self):
        self.user.presses("Find the yield")
        self.intent.asked = self.intent.options

    def act(self):
        actions = [self.turns] * 4 + [self.reloads]
        actions += [self.types, self.types, self.types_again] * bool(RUNS[self.step])
        actions += [self.undoes] * 3 * (len(self.intent.files) > 1)
        actions += [self.changes_units] * (self.step in ("Site", "Report"))
        can_ask = self.step == "Decide" and len(self.intent.options) == 2
        actions += [self.asks] * 5 * (can_ask and self.intent.asked != self.intent.options)
        action = self.chance.choice(actions)
        action()
        self.met[action.__name__] += 1
        return action.__name__

    def check(self):
        intent, screen = self.intent, self.page.evaluate(SCREEN)
        assert self.saved() == intent.files[-1]
        assert screen["step"] == self.step and not screen["working"]
        assert {name for run in RUNS[self.step] for name in run} <= screen["fields"].keys()
        values = self.saved() | intent.options
        values["report/units"] = UNITS[values["report/units"]]
        for name, shown in screen["fields"].items():
            assert (name, shown.replace("²", "^2")) == (name, values.get(name, ""))
        is_current = intent.is_as_fitted and (self.step != "Decide" or intent.asked == intent.options)
        if self.step == "Fit" or (self.step == "Decide" and intent.asked):
            assert screen["answers"] == [not is_current]
            self.met[self.step, is_current] += 1

    def settle(self):
        deadline = time.monotonic() + PATIENCE_SECONDS
        while True:
            try:
                return self.check()
            except AssertionError:
                if time.monotonic() > deadline:
                    raise
            self.page.wait_for_timeout(20)


def test_fields_equal_the_file_and_answers_are_current_or_marked(fitted, window):
    file = fitted.path("test.toml")
    prior = '[parameters]\nT = { prior = "log-uniform", low = "1 m^2/d", high = "9999 m^2/d" }\n'
    file.write_text(f'{file.read_text()}\n[report]\nunits = "metric"\n\n{prior}')
    wp.fit(file, noise="white", seed=1, ess=100).save(fitted.path("test-results/result.nc"))
    with serving(fitted.root) as address:
        user = User(window)
        user.page.goto(f"{address}&step=Site")
        hasty = Hasty(user, file, SEED)
        hasty.settle()
        for number in range(ACTIONS):
            action = hasty.act()
            try:
                hasty.settle()
            except AssertionError as error:
                pytest.fail(f"After action {number}, which {action} on {hasty.step}: {error}")
    assert user.faults == []
    assert all(hasty.met[name] for name in ("types", "types_again", "undoes", "reloads", "asks"))
    assert all(hasty.met[step, is_current] for step in ("Fit", "Decide") for is_current in (True, False))
