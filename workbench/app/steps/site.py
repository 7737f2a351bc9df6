"""Site: what was done to the well, and where everything is, with the section and the map beside the form."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import wellposed as wp
from wellposed.app.controls.doubts import doubt_of, present, unanswered
from wellposed.app.controls.forms import RATE, Field, Form, Measure, Moment, Text, with_unit
from wellposed.app.controls.kit import Kit, fill, html, picture, put
from wellposed.app.menus import AQUIFERS, first_model, has_filter_pack
from wellposed.app.steps.arrivals import is_needed, kind_of, unused_name
from wellposed.app.steps.trials import readings_trial, site_trial
from wellposed.app.testfile import OPEN, Changes, Key, lookup, observation_names, tables, values_of

_ANGLE = Measure("90 deg", "", "deg")
_MOST_ROWS = 12
_SKETCHES = {"geometry": "Section through the site", "map": "Map of the site"}


def length_unit(content: Any) -> str:
    """The unit that a bare length is taken in: feet for a site that is given in feet, or reported so."""
    units = lookup(content, ("report", "units"))
    given = values_of(content, "thickness", "distance", "x")
    first = next((value for value in given if isinstance(value, str) and value != OPEN), "")
    return "ft" if first.endswith(("ft", "feet")) or (not first and units == "us") else "m"


class SiteStep:
    def __init__(self, kit: Kit) -> None:
        self.kit, self.session, self.content = kit, kit.session, kit.session.content()
        self.form, self._unit = Form(kit, self._changed, live=True), length_unit(self.content)
        self._sketch, self._doubts, self._open = (
            kit.block(),
            kit.column(visible=False),
            kit.block(visible=True),
        )
        self._drawn, self._due = "", False
        form = kit.column(
            *self._test(),
            *self._well(),
            *self._aquifer(),
            *self._observations(),
            kit.folded("Other wells that pump", self._other_wells),
            kit.folded("Title block and units of the report", self._report),
            width=570,
        )
        foot = kit.row(self._open, kit.onward("Explore"))
        self.layout = kit.row(
            form, kit.column(self._doubts, self._sketch, foot, css_classes=["sticky"]), spacing=30
        )
        self._changed()

    def _changed(self) -> None:
        if not self._due:
            self._due = True
            self.session.later(self._draw, "Drawing")

    def _draw(self) -> None:
        self._due, doubts = False, []
        self.form.object(None)
        missing = unanswered(self.session.content())
        self._open.text = html("quiet", missing.message if missing else "")
        try:
            if self._drawn != (state := self.session.file.fingerprint()):
                sketches = wp.explore(site_trial(self.session)).sketches().items()
                put(self._sketch, "".join(picture(figure, _SKETCHES[name]) for name, figure in sketches))
                self._drawn = state
        except wp.InputError as error:
            doubts = present(self.kit, doubt_of(error, self.session.file), "Site", self.form)
        fill(self._doubts, doubts)

    def _rebuilding(self, changes: Changes) -> None:
        self.session.change(changes)
        self.session.go("Site")

    def _link(self, label: str, changes: Callable[[], Changes], **place: Any) -> Any:
        return self.kit.button(label, lambda: self._rebuilding(changes()), "link", **place)

    def _removal(self, key: Key) -> Any:
        return self._link("Remove", lambda: {key: None}, align="end")

    def _field(self, key: Key, label: str, entry: Text) -> Field:
        return Field(key, label, entry, is_needed(self.content, key))

    def _length(self, example: str = "", uncertain: bool = True) -> Measure:
        return Measure(example or self._unit, "m", self._unit, uncertain, hint=f"2.5 {self._unit}")

    def _screen(self, table: Key, label: str = "Screen") -> list[Any]:
        key, layers = (*table, "screen"), [str(each.get("name")) for each in tables(self.content, "layers")]
        if isinstance(lookup(self.content, key), str):
            return [
                self.form.menu(key, f"{label} in", {None: "All layers", **{name: name for name in layers}})
            ]
        ends = ((f"{label} from depth", "the top"), ("to depth", "the base"))
        return [
            Field((*key, at), name, self._length(example), blanks=(OPEN, OPEN))
            for at, (name, example) in enumerate(ends)
        ]

    def _coordinates(self, table: Key, needed: bool = True) -> list[Field]:
        return [
            Field((*table, axis), axis, self._length("" if needed else "0", False), needed) for axis in "xy"
        ]

    def _rates(self, table: Key) -> list[Any]:
        """A constant rate, steps, or a flow meter's record."""
        form, get = self.form, self.session.get
        rate, steps, record = ((*table, name) for name in ("rate", "steps", "record"))
        if get(*record) is not None:
            return self._record(record, {rate: OPEN})
        if not isinstance(listed := get(*steps), list):

            def first_steps() -> Changes:
                constant = get(*rate)
                return {
                    rate: None,
                    steps: [["0 s", constant if isinstance(constant, str | float) else OPEN], [OPEN] * 2],
                }

            field = Field(rate, "Pumping rate", Measure(RATE.example, RATE.si_unit, uncertain=True), True)
            return [
                form.row(field, self._link("Add a change of rate, or the stop", first_steps, align="end"))
            ]
        if len(listed) > _MOST_ROWS:
            return [self.kit.block(html("quiet", f"{len(listed):,} rates, as the test file lists them."))]
        rows = []
        for at in range(len(listed)):
            time = Field((*steps, at, 0), "From" * (not at), Moment("2 h", hint="2 h"), True)
            flow = Field(
                (*steps, at, 1),
                "Pumping rate" * (not at),
                Measure("0 for the stop", "m^3/s", hint="5 L/s"),
                True,
            )
            rows.append(form.row(time, flow, *[self._removal((*steps, at))] * (len(listed) > 1)))
        return [*rows, self._link("Add a change of rate", lambda: {(*steps, len(listed)): [OPEN, OPEN]})]

    def _record(self, key: Key, instead: Changes) -> list[Any]:
        text = html("quiet", f"The rate is read from {self.session.get(*key, 'file') or 'the test file'}.")
        drop = self._link("Type the rate instead", lambda: {key: None, **instead})
        units = (
            Field((*key, "unit"), "Unit of the rate", Text("L/s")),
            Field((*key, "time_unit"), "of the times", Text("min")),
        )
        return [self.kit.row(self.kit.block(text, align="center"), drop), self.form.row(*units)]

    def _first_reading(self) -> list[Any]:
        """A button that offers the tested well's first reading as the slug's displacement."""
        with suppress(wp.InputError, StopIteration):
            listed = enumerate(tables(self.content, "observations"))
            index = next(at for at, table in listed if not {"distance", "x"} & table.keys())
            first = readings_trial(self.session, index).observations[0].values
            shares = self.session.get("observations", index, "quantity") == "normalized"
            if first is not None and not shares and (size := abs(wp.convert(float(first[0]), self._unit))):
                value = with_unit(size, self._unit)
                return [
                    self._link(
                        f"Take the first reading, {value}",
                        lambda: {("test", "displacement"): value},
                        align="end",
                    )
                ]
        return []

    def _test(self) -> list[Any]:
        kind, row = kind_of(self.content), self.form.row

        def field(name: str, label: str, entry: Text) -> Field:
            return self._field(("test", name), label, entry)

        if kind == "pumping":
            rows = self._rates(("test",))
        elif kind == "oscillatory":
            period = field("period", "Period", Measure("60 s", "s"))
            amplitude = field(
                "amplitude", "Amplitude of the rate", Measure("0.4 L/s", "m^3/s", uncertain=True)
            )
            rows = [row(amplitude, period, field("phase", "Phase", Measure("0 deg", "", "deg")))]
            if lookup(self.content, ("test", "record")) is not None:
                rows = [row(period), *self._record(("test", "record"), {("test", "amplitude"): OPEN})]
        elif kind == "constant-head":
            shut = field("duration", "Shut in after", Moment("never", hint="90 min"))
            rows = [row(field("drawdown", "Drawdown held in the well", self._length()), shut)]
        else:
            rows = [
                row(field("displacement", "Initial displacement", self._length()), *self._first_reading())
            ]
        remark = (
            f"A length without a unit is in {self._unit}. Where a value is uncertain, type it like 30 ± 0.5."
        )
        return [self.kit.heading("The test", remark), *rows]

    def _well(self) -> list[Any]:
        content, row = self.content, self.form.row
        radius = self._field(("well", "radius"), "Radius of the screen", self._length())
        storage = self._field(("well", "casing_radius"), "Radius of the casing", self._length())
        if kind_of(content) == "pulse":
            storage = self._field(("well", "shut_in_volume"), "Volume shut in", Measure("20 L", "m^3"))
        rows = [self.kit.heading("The tested well"), row(radius, storage), row(*self._screen(("well",)))]
        if has_filter_pack(content.get("model")):
            rows.append(row(Field(("well", "pack_radius"), "Radius of the filter pack", self._length())))
        if values_of(content, "x"):
            rows.append(row(*self._coordinates(("well",), needed=False)))
        return rows

    def _aquifer(self) -> list[Any]:
        form, layers, thickness = self.form, tables(self.content, "layers"), ("aquifer", "thickness")

        def another() -> Changes:
            present = tables(self.session.content(), "layers")
            new = {
                "name": unused_name("layer", [str(each.get("name")) for each in present]),
                "thickness": OPEN,
            }
            if present:
                return {("layers", len(present)): new}
            whole = self.session.get(*thickness)
            first = {"name": "aquifer", "thickness": whole if isinstance(whole, str | int | float) else OPEN}
            return {thickness: None, ("layers", 0): first, ("layers", 1): new}

        rows = [
            self.kit.heading(
                "The aquifer", "Depths run down from its top or the water table, not from the ground."
            )
        ]
        for at in range(len(layers)):
            name = Field(("layers", at, "name"), "Layer, from the top down" * (not at), Text(), True)
            size = Field(
                ("layers", at, "thickness"), "Thickness" * (not at), self._length(uncertain=False), True
            )
            kind = form.menu(
                ("layers", at, "aquitard"), "Kind" * (not at), {None: "Aquifer", True: "Aquitard"}
            )
            rows.append(form.row(name, size, kind, self._removal(("layers", at))))
        if layers:
            rows.append(self._link("Add a layer", another))
        else:
            field = Field(thickness, "Saturated thickness", self._length())
            rows.append(form.row(field, self._link("Divide it into layers", another, align="end")))
        unknown: dict[Any, str] = {None: "Not known"}
        menus = [
            form.menu(("site", "aquifer"), "It is", unknown | AQUIFERS, self._model),
            form.menu(("site", "material"), "Made of", unknown | {"sediment": "Sediment", "rock": "Rock"}),
            form.menu(("site", "river"), "A river or lake nearby", unknown | {True: "Yes", False: "No"}),
        ]
        return [*rows, form.row(*menus)]

    def _model(self, aquifer: str | None) -> Changes:
        """The model follows the kind of aquifer, until the user has chosen one."""
        implied = first_model(self.session.get("site", "aquifer"))
        chosen = self.session.get("model") not in (None, implied)
        return {} if chosen or aquifer is None else {("model",): first_model(aquifer)}

    def _move(self, index: int, where: str) -> None:
        table: Key = ("observations", index)
        changes: dict[Key, Any] = {(*table, key): None for key in ("distance", "angle", "x", "y")}
        changes |= {(*table, key): OPEN for key in {"distance": ["distance"], "map": "xy"}.get(where, ())}
        if where == "well" and self.session.get("well", "radius") is None:
            changes["well", "radius"] = OPEN
        self._rebuilding({**changes, **(self._mapping() if where == "map" else {})})

    def _mapping(self) -> Changes:
        """With the first coordinates, the tested well is asked for its own, since the grid may be UTM."""
        mapped = values_of(self.session.content(), "x")
        return {} if mapped else {("well", "x"): OPEN, ("well", "y"): OPEN}

    def _observation(self, index: int, name: str) -> Any:
        key: Key = ("observations", index)
        table = lookup(self.content, key)
        where = "map" if "x" in table else "distance" if "distance" in table else "well"
        options = {"distance": "At a distance", "map": "At coordinates", "well": "In the tested well"}
        fields: list[Any] = [self.kit.select(name, options, where, partial(self._move, index), width=172)]
        if where == "map":
            fields += self._coordinates(key)
        elif where == "distance":
            fields.append(Field((*key, "distance"), "Distance", self._length(), True))
            if "angle" in table or values_of(self.content, "x"):
                fields.append(Field((*key, "angle"), "Angle from x", _ANGLE))
        depths = [] if where == "well" else self._screen(key)
        depths = [Field((*key, "depth"), "Depth", self._length())] if "depth" in table else depths
        if len(fields) < 3:
            return self.form.row(*fields, *depths)
        indent = self.kit.block(visible=True, sizing_mode=None, width=172)
        return self.kit.column(self.form.row(*fields), self.form.row(indent, *depths), spacing=4)

    def _observations(self) -> list[Any]:
        names, session = observation_names(self.content), self.session
        rows = [self.kit.heading("Where the readings were taken")] if names else []
        if len(names) <= 5:
            return [*rows, *(self._observation(index, name) for index, name in enumerate(names))]

        def turn(index: int) -> None:
            session.observation = index
            session.go("Site")

        chooser = self.kit.chooser("", names, session.observation, turn)
        return [*rows, chooser, self._observation(session.observation, names[session.observation])]

    def _other_wells(self) -> list[Any]:
        wells, rows = tables(self.session.content(), "other_wells"), []
        for at, well in enumerate(wells[:_MOST_ROWS]):
            key: Key = ("other_wells", at)
            label = Field((*key, "name"), "Name", Text(), True)
            rows += [self.form.row(label, *self._coordinates(key), self._removal(key))]
            rows += [] if "period" in well else self._rates(key)
        name = unused_name("Neighbour", [str(well.get("name")) for well in wells])
        new = {"name": name, "x": OPEN, "y": OPEN, "rate": OPEN}
        return [
            *rows,
            self._link("Add a well", lambda: {**self._mapping(), ("other_wells", len(wells)): new}),
        ]

    def _report(self) -> list[Any]:
        def field(name: str, label: str) -> Field:
            return Field(("project", name), label, Text())

        units = {None: "As in the test", "metric": "Metres and days", "us": "Feet, days and gpm", "si": "SI"}
        return [
            self.form.row(field("name", "Project"), field("site", "Site")),
            self.form.row(field("date", "Date"), field("analyst", "Analyst")),
            self.form.row(
                Field(("name",), "Name of the test", Text()),
                self.form.menu(("report", "units"), "Units", units),
            ),
        ]
