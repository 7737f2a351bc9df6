"""What a fit or a search found: its ranking, its summary and its figures."""

from functools import partial
from typing import Any

import wellposed as wp
from wellposed.app.controls import kit
from wellposed.app.controls.terms import in_page_terms
from wellposed.app.display import Node
from wellposed.app.session import Session
from wellposed.app.steps.downloads import download_buttons
from wellposed.app.steps.standing import Standing

_FIGURES = {
    "Fit": "fit",
    "Derivative": "derivative",
    "Residuals": "residuals",
    "Steps": "steps",
    "Each well": "wells",
    "Models": "models",
    "Straight lines": "classical",
}
_RANKED = 5


def _summary(result: Any, model: str) -> str:
    shown = result.results[model] if model else result
    return kit.unbroken(in_page_terms(shown._repr_html_() or ""))


def _ranking(comparison: Any) -> str:
    table = comparison.summary().head(_RANKED)
    return kit.html("ranking", [(model, float(share)) for model, share in table["probability"].items()])


def _figure(result: Any, label: str) -> str:
    name = _FIGURES[label]
    if name != "classical":
        return kit.picture(result.plot(name), f"Figure: {label}")
    lines = [wp.classical(test, units=result.choice) for test in result.best.tests]
    return "".join(kit.picture(each.plot(), f"Figure: {label}") for each in lines if each.figures)


class FindingsView:
    """Remembers which model's summary, and which figure, are in view."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self.model, self.figure, self.in_full = "", "Fit", False

    def parts(self, standing: Standing) -> list[Node]:
        session, analysis = self._session, standing.saved.analysis
        command = analysis.command(session.name) if analysis else ""
        shown = [*self._summary(standing), *self._figures(standing), kit.say("command", command)]
        body = kit.column(*shown, spacing=12, max_width=1000, **kit.outdated(bool(standing.doubt)))
        return [standing.banner, body, download_buttons(session, standing)]

    def _summary(self, standing: Standing) -> list[Node]:
        """The result's own summary. Of a search, that of each model can be turned to."""
        session, result = self._session, standing.result
        models = list(standing.saved.result.results) if standing.saved.is_comparison else []
        self.model = self.model if self.model in models else ""
        summary = session.work(
            "summary", (standing.name, self.model), partial(_summary, result, self.model), "Reading"
        )
        ranking = ""
        if models:
            ranking = (
                session.work("ranking", standing.name, partial(_ranking, result), "Reading").current or ""
            )
        options = {"": "All models together", **{model: f"The fit of {model}" for model in models}}
        styles = [*([] if self.in_full else ["brief"]), *(["outdated"] if summary.pending else [])]
        return [
            kit.block(ranking),
            kit.select(
                "", options, self.model, partial(setattr, self, "model"), width=340, visible=bool(models)
            ),
            kit.block(summary.value or "", css_classes=styles),
            kit.say("fault", summary.error and str(summary.error)),
            kit.checkbox("Show every column and check", self.in_full, partial(setattr, self, "in_full")),
        ]

    def _figures(self, standing: Standing) -> list[Node]:
        """Those of the report, one at a time."""
        results = self._session.file.results
        labels = [
            label for label, name in _FIGURES.items() if name == "fit" or (results / f"{name}.png").is_file()
        ]
        chosen = self.figure if self.figure in labels else "Fit"
        draw = partial(_figure, standing.result, chosen)
        figure = self._session.work("figure", (standing.name, chosen), draw, "Drawing", "drawing")
        return [
            kit.tabs(labels, chosen, partial(setattr, self, "figure")),
            kit.block(figure.value or "", **kit.outdated(figure.pending)),
            kit.say("fault", figure.error and str(figure.error)),
        ]
