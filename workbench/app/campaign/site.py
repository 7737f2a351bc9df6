"""Fit: fit and pool a campaign's tests in another process, and show each well's K and the site's."""

from functools import partial
from typing import Any
from urllib.parse import quote

import wellposed as wp
from wellposed.app.campaign.records import cautions, surveyed
from wellposed.app.controls import kit
from wellposed.app.controls.running import DEFAULT_SEED, progress, start_job
from wellposed.app.display import Node
from wellposed.app.jobs import Analysis, SavedCampaign, saved_campaign
from wellposed.app.saved import REPORT
from wellposed.app.session import Session
from wellposed.app.testfile import results_of

_HINT = "Each test takes a few seconds. Only those that have changed are fitted again."
_CHANGED = "The wells, the tests or their records have changed since this result was made. Fit them again."
_REPLACING = "A new fit is running, and will replace this result."
_FILES = {"Download the report": REPORT, "Table (CSV)": "site.csv"}


class PoolStep:
    def __init__(self, session: Session) -> None:
        self.session = session

    def view(self) -> Node:
        session = self.session
        file: Any = session.file
        found, pooled = surveyed(session), saved_campaign(file.results)
        inputs = session.work("inputs", file.fingerprint(), file.checksum, "Checking")
        is_current = pooled is not None and inputs.current == pooled.inputs and not session.is_fitting
        start = partial(start_job, session, Analysis("batch", DEFAULT_SEED))
        disabled = session.is_fitting or found.current is None
        fit = kit.button("Fit the tests", start, "" if is_current else "primary", disabled=disabled)
        doubt = _REPLACING if session.is_fitting else "" if is_current or inputs.pending else _CHANGED
        return kit.column(
            kit.row(fit, *progress(session, _HINT)),
            kit.column(*([] if is_current else [cautions(session, found)])),
            kit.column(
                *([] if pooled is None else self._result(pooled, doubt, is_current)), identity="result"
            ),
        )

    def _download(self, pooled: SavedCampaign, name: str) -> None:
        file: Any = self.session.file
        if file.checksum() != pooled.inputs:
            raise wp.InputError(_CHANGED)
        self.session.fetch(f"files/{quote(results_of(file.name))}/{name}")

    def _result(self, pooled: SavedCampaign, doubt: str, is_current: bool) -> list[Node]:
        name = self.session.name
        first, *others = pooled.sentences
        figure = f"files/{quote(results_of(name))}/site.png?{pooled.report}"
        blocks = [
            kit.unbroken(kit.html("box", first, pooled.cautions)),
            kit.html("notes", others),
            kit.html("table", pooled.headings, pooled.rows),
            kit.html("picture", figure, "Figure: each well's K, and the site's"),
            kit.html("command", Analysis("batch", DEFAULT_SEED).command(name)),
        ]
        buttons = [
            kit.button(label, partial(self._download, pooled, file), "choice", disabled=not is_current)
            for label, file in _FILES.items()
        ]
        shown = kit.column(*map(kit.block, blocks), max_width=1000, **kit.outdated(not is_current))
        return [kit.say("alert", doubt), kit.row(*buttons), shown]
