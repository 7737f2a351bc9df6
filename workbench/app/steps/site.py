"""Site: what was done to the well, and where everything is, with the section and the map beside the form."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import wellposed as wp
from wellposed.app.controls import kit
from wellposed.app.controls.doubts import PLACE_KEYS, doubt_of, objection, present, unanswered
from wellposed.app.controls.entries import ANGLE, Measure, Prose, Text, length, length_unit
from wellposed.app.controls.forms import Field, Form
from wellposed.app.controls.terms import LABELS, WHOLE_FILE, label_of
from wellposed.app.display import Node
from wellposed.app.menus import AQUIFERS, first_model, has_filter_pack, is_directional
from wellposed.app.session import Session
from wellposed.app.steps import trials
from wellposed.app.steps.arrivals import FLOWS, is_needed, kind_of, unused_name
from wellposed.app.steps.history import HistoryFields, removal
from wellposed.app.testfile import OPEN, Changes, Key, observation_names, tables, values_of
from wellposed.app.work import Outcome, Same

UNITS = {None: "As first typed", "metric": "Metres and days", "us": "Feet, days and gpm", "si": "SI"}
_SKETCHES = {"geometry": "Section through the site", "map": "Map of the site"}
_PLACES = {
    "distance": "At a distance",
    "angle": "At an angle too",
    "map": "At coordinates",
    "well": "In the tested well",
}
_KEYS_OF_PLACE = {"distance": ("distance",), "angle": ("distance", "angle"), "map": ("x", "y"), "well": ()}
_POSITION_KEYS = ("distance", "angle", "x", "y")
_WELLS_AT_ONCE = 5
_NAME_WIDTH = 150
_LONE_MENU_WIDTH = 190
_FILE_LINES = 24
_SKETCH_WIDTH = "130 mm"
"""Narrow, so that its text is legible in a small window."""


def _sketches(test: wp.WellTest) -> str:
    figures = wp.explore(test).sketches(_SKETCH_WIDTH)
    return "".join(kit.picture(figure, _SKETCHES[name]) for name, figure in figures.items())


class SiteStep:
    def __init__(self, session: Session) -> None:
        self.session = session
        self._sketch = ""

    def _drawn(self, site: Outcome) -> bool:
        """Whether the sketch is of the site as it now is."""
        if site.current is None:
            return False
        draw = partial(_sketches, trials.as_given(site.value, self.session.content()))
        drawn = self.session.work("sketch", Same(site.value), draw, "Drawing", "drawing")
        self._sketch = drawn.value or self._sketch
        return drawn.current is not None

    def view(self) -> Node:
        session = self.session
        site, check = trials.site_trial(session), trials.checked(session)
        missing = unanswered(session.content())
        doubt = doubt_of(site.error or (None if missing else check.error), session)
        form = Form(session, objection=objection(doubt))
        fields = SiteFields(session, form).parts()
        is_current = self._drawn(site)
        beside = kit.column(
            present(session, doubt, form),
            trials.warnings(session, check),
            kit.block(self._sketch, **kit.outdated(not is_current)),
            kit.row(
                kit.say("quiet", missing and missing.message, visible=True), kit.onward(session, "Explore")
            ),
            css_classes=["sticky"],
        )
        return kit.row(kit.column(*fields, width=530), beside, spacing=30)


@dataclass(frozen=True)
class _WholeText:
    """The test file as one value, for the keys that have no field."""

    session: Session

    def get(self, *key: str | int) -> Any:
        return self.session.file.text().replace("\r\n", "\n").strip()

    def change(self, changes: Changes) -> None:
        (text,) = changes.values()
        self.session.replace_text(f"{text or ''}\n")


@dataclass(frozen=True)
class SiteFields:
    session: Session
    form: Form

    def parts(self) -> list[Node]:
        session, content = self.session, self.session.content()
        unit = length_unit(content)
        remark = f"A length without a unit is in {unit}. Type an uncertain value like 30 ± 0.5."
        has_others = bool(tables(content, "other_wells"))
        units = self.form.menu(("report", "units"), "Units", UNITS, width=180)
        return [
            kit.row(kit.heading("The test", remark), units),
            kit.column(*HistoryFields(session, self.form).of_the_test()),
            kit.column(*self._well()),
            kit.column(*self._aquifer()),
            kit.column(*self._observations()),
            kit.folded(session, LABELS["other_wells"], self._other_wells, has_others),
            kit.folded(session, WHOLE_FILE, self._whole_file),
        ]

    def _whole_file(self) -> list[Node]:
        field = Field(("text",), "For the keys that have no field", Prose(lines=_FILE_LINES, verbatim=True))
        return [Form(self.session, _WholeText(self.session)).row(field)]

    def _length(self, key: Key, label: str = "", uncertain: bool = True) -> Field:
        content = self.session.content()
        entry = length(content, uncertain=uncertain)
        return Field(key, label or label_of(str(key[-1])), entry, is_needed(content, key))

    def _row_if(self, table: Key, shown: dict[str, bool]) -> Node:
        """Lengths that this test needs, or that the file has: a value that applies is never hidden."""
        names = [
            name for name, wanted in shown.items() if wanted or self.session.get(*table, name) is not None
        ]
        fields = [self._length((*table, name)) for name in names]
        return kit.column(*([self.form.row(*fields)] if fields else []))

    def _screen(self, table: Key) -> list[Field | Node]:
        key, content = (*table, "screen"), self.session.content()
        if isinstance(self.session.get(*key), str):
            layers = [str(each.get("name")) for each in tables(content, "layers")]
            return [self.form.menu(key, "Screen in", {None: "All layers", **{name: name for name in layers}})]
        ends = (("Screen from depth", "the top"), ("to depth", "the base"))
        return [
            Field((*key, at), name, length(content, example, uncertain=True), blanks=(OPEN, OPEN))
            for at, (name, example) in enumerate(ends)
        ]

    def _coordinates(self, table: Key, needed: bool = True) -> list[Field]:
        entry = length(self.session.content(), "" if needed else "0")
        return [Field((*table, axis), axis, entry, needed) for axis in "xy"]

    @property
    def _is_mapped(self) -> bool:
        return bool(values_of(self.session.content(), "x", "y"))

    def _well(self) -> list[Node]:
        content, row, get = self.session.content(), self.form.row, self.session.get
        is_pulse = kind_of(content) == "pulse"
        sizes = [self._length(("well", "radius"))]
        if not is_pulse or get("well", "casing_radius") is not None:
            sizes.append(self._length(("well", "casing_radius")))
        if is_pulse or get("well", "shut_in_volume") is not None:
            sizes.append(
                Field(("well", "shut_in_volume"), LABELS["shut_in_volume"], Measure("20 L", "m^3"), is_pulse)
            )
        place = [row(*self._coordinates(("well",), needed=False))] if self._is_mapped else []
        return [
            kit.heading("The tested well"),
            row(Field(("well", "name"), "Name", Text("well")), *sizes),
            row(*self._screen(("well",))),
            self._row_if(("well",), {"pack_radius": has_filter_pack(content.get("model"))}),
            kit.column(*place),
        ]

    def _add_layer(self) -> None:
        present, thickness = tables(self.session.content(), "layers"), ("aquifer", "thickness")
        new = {"name": unused_name("layer", [str(each.get("name")) for each in present]), "thickness": OPEN}
        if present:
            self.session.set(("layers", len(present)), new)
            return
        whole = self.session.get(*thickness)
        first = {"name": "aquifer", "thickness": whole if isinstance(whole, str | int | float) else OPEN}
        self.session.change({thickness: None, ("layers", 0): first, ("layers", 1): new})

    def _layers(self) -> list[Node]:
        form, content = self.form, self.session.content()
        count = len(tables(content, "layers"))
        if not count:
            label = "Length of the interval" if kind_of(content) == "packer" else "Saturated thickness"
            divide = kit.button("Divide it into layers", self._add_layer, "link", align="end")
            return [form.row(self._length(("aquifer", "thickness"), label), divide)]
        rows = []
        for at in range(count):
            name = Field(("layers", at, "name"), "Layer, from the top down", Text(), True, untitled=at > 0)
            size = Field(("layers", at, "thickness"), "Thickness", length(content), True, untitled=at > 0)
            kinds = {None: "Aquifer", True: "Aquitard"}
            kind = form.menu(
                ("layers", at, "aquitard"), "Kind", kinds, css_classes=["untitled"] if at else []
            )
            rows.append(form.row(name, size, kind, removal(self.session, ("layers", at))))
        return [kit.column(*rows, spacing=6), kit.button("Add a layer", self._add_layer, "link")]

    def _aquifer(self) -> list[Node]:
        form, content = self.form, self.session.content()
        unknown: dict[Any, str] = {None: "Not known"}
        menus = [
            form.menu(("site", "aquifer"), "It is", unknown | AQUIFERS, self._model),
            form.menu(("site", "material"), "Made of", unknown | {"sediment": "Sediment", "rock": "Rock"}),
            form.menu(("site", "river"), "A river or lake nearby", unknown | {True: "Yes", False: "No"}),
        ]
        holds_a_head = kind_of(content) in ("constant-head", "packer")
        extents = {"outer_radius": holds_a_head, "unsaturated_thickness": False, "lower_thickness": False}
        thinning = ("aquifer", "jacob_correction")
        may_thin = self.session.get("site", "aquifer") == "unconfined" or bool(self.session.get(*thinning))
        return [
            kit.heading(
                "The aquifer", "Depths run down from its top or the water table, not from the ground."
            ),
            kit.column(*self._layers()),
            self._row_if(("aquifer",), extents),
            form.row(*menus),
            form.switch(thinning, visible=may_thin),
        ]

    def _model(self, aquifer: str | None) -> Changes:
        """The model follows the kind of aquifer, until the user has chosen one."""
        implied = first_model(self.session.get("site", "aquifer"))
        chosen = self.session.get("model") not in (None, implied)
        return {} if chosen or aquifer is None else {("model",): first_model(aquifer)}

    def _move(self, index: int, where: str) -> None:
        """In the tested well, the readings have that well's screen and no lag."""
        table: Key = ("observations", index)
        dropped = PLACE_KEYS if where == "well" else _POSITION_KEYS
        changes: dict[Key, Any] = {(*table, key): None for key in dropped}
        for key in _KEYS_OF_PLACE[where]:
            given = self.session.get(*table, key)
            changes[(*table, key)] = OPEN if given is None else given
        if where == "well" and self.session.get("well", "radius") is None:
            changes["well", "radius"] = OPEN
        self.session.change({**changes, **(self._mapping() if where == "map" else {})})

    def _mapping(self) -> Changes:
        """With the first coordinates, the tested well is asked for its own, since the grid may be UTM."""
        return {} if self._is_mapped else {("well", "x"): OPEN, ("well", "y"): OPEN}

    def _observation(self, index: int, name: str) -> Node:
        key: Key = ("observations", index)
        table = self.session.get(*key)
        where = "map" if table.keys() & {"x", "y"} else "distance" if "distance" in table else "well"
        if table.get("quantity") in FLOWS and where == "well":
            return kit.column(
                kit.say("quiet", f"{name} is a record of flow, which needs no place."), identity=key
            )
        shown = "angle" if where == "distance" and "angle" in table else where
        width = _LONE_MENU_WIDTH if where == "well" else _NAME_WIDTH
        menu = kit.select(name, _PLACES, shown, partial(self._move, index), key, width=width)
        place: list[Field | Node] = [*self._coordinates(key)] if where == "map" else []
        if "distance" in table:
            place.append(
                Field((*key, "distance"), "Distance", length(self.session.content(), uncertain=True), True)
            )
        if "angle" in table or (where == "distance" and self._needs_angles):
            place.append(Field((*key, "angle"), LABELS["angle"], ANGLE))
        depths = self._screen(key) if "screen" in table or (where != "well" and "depth" not in table) else []
        depths += [
            self._length((*key, each)) for each in ("depth", "radius", "casing_radius") if each in table
        ]
        if "lag" in table:
            depths.append(Field((*key, "lag"), LABELS["lag"], Measure("30 s", "s", uncertain=True)))
        if len(place) + len(depths) <= 3:
            return kit.column(self.form.row(menu, *place, *depths), identity=key)
        indent = kit.gap(sizing_mode=None, width=_NAME_WIDTH)
        return kit.column(
            self.form.row(menu, *place), self.form.row(indent, *depths), spacing=4, identity=key
        )

    @property
    def _needs_angles(self) -> bool:
        return self._is_mapped or is_directional(self.session.get("model"))

    def _observations(self) -> list[Node]:
        names, session = observation_names(self.session.content()), self.session
        rows = [kit.heading("Where the readings were taken")] if names else []
        if len(names) <= _WELLS_AT_ONCE:
            return [*rows, *(self._observation(index, name) for index, name in enumerate(names))]
        chooser = kit.chooser(names, session.observation, lambda at: setattr(session, "observation", at))
        return [*rows, chooser, self._observation(session.observation, names[session.observation])]

    def _other_well(self, index: int) -> Node:
        key: Key = ("other_wells", index)
        name = Field((*key, "name"), "Name", Text(), True)
        place = self.form.row(name, *self._coordinates(key), removal(self.session, key))
        oscillates = self.session.get(*key, "period") is not None
        rates = [] if oscillates else HistoryFields(self.session, self.form).rates(key)
        return kit.column(place, *rates, identity=key)

    def _other_wells(self) -> list[Node]:
        session = self.session
        names = [str(well.get("name")) for well in tables(session.content(), "other_wells")]

        def turn(index: int) -> None:
            session.options.change({("other well",): index})

        def add() -> None:
            new = {"name": unused_name("Neighbour", names), "x": OPEN, "y": OPEN, "rate": OPEN}
            session.change({**self._mapping(), ("other_wells", len(names)): new})
            turn(len(names))

        if len(names) <= _WELLS_AT_ONCE:
            wells = [self._other_well(index) for index in range(len(names))]
        else:
            chosen = min(session.options.get("other well") or 0, len(names) - 1)
            wells = [kit.chooser(names, chosen, turn), self._other_well(chosen)]
        return [kit.column(*wells), kit.button("Add a well", add, "link")]
