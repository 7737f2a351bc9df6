"""A tab of the page without a browser: its document, worked as the browser's messages would work it."""

import html
import re
import time

from bokeh import models
from bokeh.document import Document
from bokeh.events import ButtonClick
from bokeh.server.callbacks import NextTickCallback

from wellposed.app import drops
from wellposed.app.page import Page
from wellposed.app.session import Workspace

_PATIENCE = 300


def _shown(model, greyed_too=True):
    if model.visible and (greyed_too or "outdated" not in model.css_classes):
        yield model
        for child in getattr(model, "children", ()):
            yield from _shown(child, greyed_too)


def _plain(markup):
    return re.sub(r"\s+", " ", html.unescape(re.sub(r"<[^>]*>", " ", markup)))


class Tab:
    """With no `workspace`, it is the first tab of a server that has just started."""

    def __init__(self, folder, step="Data", workspace=None, name=None):
        self.document = Document()
        self.page = Page(workspace or Workspace(folder, name), self.document)
        self.session = self.page.session
        self.go(step)

    @property
    def file(self):
        return self.session.file

    def settle(self):
        """Wait for all that the page is working on, but a fit. No fault may have become a message."""
        deadline = time.monotonic() + _PATIENCE
        while True:
            for each in self.document.session_callbacks:
                if isinstance(each, NextTickCallback):
                    each.callback()
            self.page.refresh()
            if not self.session.doing:
                break
            assert time.monotonic() < deadline
            time.sleep(0.02)
        assert "That did not work" not in self.text

    def finish(self):
        """Wait for the fit too."""
        self.session.job.wait(_PATIENCE)
        self.settle()

    def go(self, step):
        self.page.perform(self.session.go, step)
        self.settle()

    def all(self, kind):
        return [model for model in _shown(self.document.roots[0]) if isinstance(model, kind)]

    @property
    def markup(self):
        return " ".join(block.text for block in self.all(models.Div))

    @property
    def text(self):
        return _plain(self.markup)

    @property
    def current_text(self):
        """That which is not greyed out."""
        shown = _shown(self.document.roots[0], greyed_too=False)
        return _plain(" ".join(block.text for block in shown if isinstance(block, models.Div)))

    def field(self, title, index=0):
        """By its title, or by its name."""
        return [each for each in self.all(models.InputWidget) if title in (each.title, each.name)][index]

    def type(self, title, text, index=0):
        self.field(title, index).value = text
        self.settle()

    def choose(self, title, label, index=0):
        menu = self.field(title, index)
        menu.value = next(value for value, text in menu.options if text.startswith(label))
        self.settle()

    def tick(self, label, index=0):
        box = [each for each in self.all(models.Checkbox) if each.label.startswith(label)][index]
        box.active = not box.active
        self.settle()

    def button(self, label, index=0):
        return [each for each in self.all(models.Button) if label in each.label][index]

    def press(self, label, index=0):
        """One of a group of buttons, or else a button."""
        groups = [each for each in self.all(models.RadioButtonGroup) if label in each.labels]
        if groups:
            groups[-1].active = groups[-1].labels.index(label)
        else:
            button = self.button(label, index)
            assert not button.disabled
            button._trigger_event(ButtonClick(button))
        self.settle()

    def slide(self, name, position):
        """Drag a slider, and let it go."""
        (slider,) = [each for each in self.all(models.Slider) if each.name == f"slider {name}"]
        slider.value = position
        slider.set_from_json("value_throttled", position)
        self.settle()

    def download(self, label="Download the report"):
        """The path of the file that the browser is told to fetch."""
        before = self.session.download
        self.press(label)
        assert self.session.download != before, self.session.message
        return self.file.folder.path(self.session.download[1].removeprefix("files/"))

    def drop_files(self, files):
        folder, dropped = self.file.folder, []
        for name, content in files.items():
            earlier = set(folder.root.iterdir())
            kept = folder.receive(name, content.encode() if isinstance(content, str) else content)
            dropped.append(drops.Dropped(name, kept, folder.root / kept not in earlier))
        self.page.perform(drops.receive, self.session, dropped)
        self.settle()

    def drop(self, **files):
        self.drop_files({f"{name}.csv": text for name, text in files.items()})

    def mark(self, mode, *places):
        """A click or a drag on the raw record, in seconds on its own clock."""
        self.press(mode)
        if len(places) == 2:
            self.page.perform(self.page.step.dragged, places)
        else:
            self.page.perform(self.page.step.clicked, places[0], 6000.0)
        self.settle()
