"""Fit: run a fit or the search in another process, of one test or several together."""

from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

import wellposed as wp
from wellposed.app import menus
from wellposed.app.controls import kit
from wellposed.app.controls.doubts import objection, present
from wellposed.app.controls.entries import Allowance, Count
from wellposed.app.controls.forms import Field, Form
from wellposed.app.controls.running import DEFAULT_SEED, progress, start_job
from wellposed.app.controls.terms import ALLOWANCES, BACKGROUND, LABELS, label_of
from wellposed.app.display import Node
from wellposed.app.jobs import Analysis
from wellposed.app.session import Session
from wellposed.app.steps import trials
from wellposed.app.steps.findings import FindingsView
from wellposed.app.steps.sliders import in_words
from wellposed.app.steps.standing import Standing, joined, others_fitted, standing

_HINT = "A fit takes seconds to minutes. The search tries many kinds of aquifer, and takes longer."
_JOINT = "The tests share this one's model and the aquifer's parameters, and the well's if it is the same."
_LEAST_ESS, _LEAST_BUDGET = 100, 1000
_ALLOWANCES_IN_A_ROW = 4


class FitStep:
    def __init__(self, session: Session) -> None:
        self.session, self._findings = session, FindingsView(session)

    def view(self) -> Node:
        session = self.session
        found = standing(session)
        result: Standing | None = found.value
        if result is not None and session.options.get("together") is None:
            session.options.change({("together",): others_fitted(session, result.saved)})
        check = trials.checked(session)
        doubt = trials.obstacle(session, check)
        form = Form(session, objection=objection(doubt))
        controls = _Controls(session, form, result)
        is_current = result is not None and not result.doubt
        folds = controls.folds()
        return kit.column(
            present(session, doubt, form),
            controls.buttons(can_start=doubt is None),
            kit.column(*([] if is_current else [trials.warnings(session, check)]), identity="warnings"),
            controls.stated(),
            kit.row(*folds, styles=kit.WRAPPING, spacing=24),
            kit.say("alert", found.error and str(found.error)),
            kit.column(*([] if result is None else self._findings.parts(result)), spacing=12),
        )


@dataclass(frozen=True)
class _Controls:
    """What a fit is made from, and the buttons that start one."""

    session: Session
    form: Form
    result: Standing | None

    def start(self, action: Literal["fit", "compare"], model: str | None = None) -> None:
        session, options = self.session, self.session.options
        if session.refused:
            raise wp.InputError("Correct the marked options first.")
        if session.is_fitting:
            return
        files = [session.file, *map(session.workspace.file, joined(self.session))]
        if len({file.test_name(file.content()) for file in files}) < len(files):
            raise wp.InputError("Two of these tests have the same name. Change one on the Report step.")
        if model is not None:
            session.set(("model",), model)
        models = [str(file.get("model") or menus.DEFAULT_MODEL) for file in files]
        shared = models[0] if action == "fit" and not menus.can_be_joined(models) else None
        seed = DEFAULT_SEED if options.get("seed") is None else options.get("seed")
        limits = (options.get("ess"), options.get("budget"))
        start_job(session, Analysis(action, seed, *limits, joined(self.session), shared))

    def buttons(self, can_start: bool) -> Node:
        """After a search, the model on offer is the one that won."""
        session, result = self.session, self.result
        is_current = result is not None and not result.doubt
        model = str(session.get("model") or menus.DEFAULT_MODEL)
        label, fit = f"Fit this model: {model}", partial(self.start, "fit")
        if result is not None and result.saved.is_comparison:
            best = result.saved.result.best.model
            if is_current or best == model:
                label, fit = f"Fit the best model alone: {best}", partial(self.start, "fit", best)
        disabled = session.is_fitting or not can_start
        return kit.row(
            kit.button(label, fit, "" if is_current else "primary", disabled=disabled),
            kit.button("Search for the model", partial(self.start, "compare"), disabled=disabled),
            *progress(session, "" if result else _HINT),
            kit.button("Next: Decide", lambda: session.go("Decide"), "primary", visible=is_current),
        )

    def stated(self) -> Node:
        """Fixed values and priors, which also bind a search."""
        stated = self.session.get("parameters")
        said = [in_words(name, value) for name, value in stated.items()] if isinstance(stated, dict) else []
        if not said:
            return kit.row(identity="stated")
        text = kit.say("wanted", f"In a fit and in the search, {'; '.join(said)}.")
        change = kit.button("Change on Explore", lambda: self.session.go("Explore"), "link", align="center")
        return kit.row(text, change, identity="stated")

    def folds(self) -> list[Node]:
        session, noise = self.session, self.session.get("noise") or {}
        allowances = any(name in noise for name in menus.noise_keys())
        others = [name for name in sorted(session.workspace.folder.tests()) if name != session.name]
        folds = [
            kit.folded(session, "Options", self._options, bool(noise) and not allowances),
            kit.folded(session, ALLOWANCES, self._allowances, allowances),
        ]
        if others:
            joint = partial(self._joint, others)
            folds.append(
                kit.folded(session, "Fit together with other tests", joint, bool(joined(self.session)))
            )
        return folds

    def _joint(self, others: list[str]) -> list[Node]:
        def choose(name: str, chosen: bool) -> None:
            kept = [each for each in joined(self.session) if each != name]
            self.session.options.change({("together",): sorted([*kept, name]) if chosen else kept})

        boxes = [kit.checkbox(name, name in joined(self.session), partial(choose, name)) for name in others]
        return [kit.row(*boxes, styles=kit.WRAPPING, spacing=18), kit.say("quiet", _JOINT)]

    def _options(self) -> list[Node]:
        form, arguments = self.form, Form(self.session, self.session.options)
        numbers = arguments.row(
            Field(("seed",), "Seed", Count(str(DEFAULT_SEED))),
            Field(("ess",), LABELS["ess"], Count("The default", least=_LEAST_ESS)),
            Field(("budget",), LABELS["budget"], Count("The default", least=_LEAST_BUDGET)),
        )
        noise = kit.row(
            form.menu(("noise", "model"), "Noise", menus.noise_models()),
            form.menu(("noise", "background_removed"), LABELS["background_removed"], BACKGROUND),
        )
        oscillates = self.session.get("test", "period") is not None
        switches = kit.row(
            form.switch(("noise", "robust")), form.switch(("noise", "model_error"), visible=oscillates)
        )
        return [kit.column(numbers, noise, switches, width=640)]

    def _allowances(self) -> list[Node]:
        fields: list[Any] = [
            Field(("noise", name), label_of(name), Allowance("As usual", unit, hint=example))
            for name, (unit, example) in menus.noise_keys().items()
        ]
        starts = range(0, len(fields), _ALLOWANCES_IN_A_ROW)
        rows = [self.form.row(*fields[at : at + _ALLOWANCES_IN_A_ROW]) for at in starts]
        remark = kit.say(
            "quiet", "What each error stays within, 19 times in 20, such as 1 % or 5 mm/d; or off."
        )
        return [kit.column(remark, *rows, width=640)]
