"""What a fit found, as plain records. Their field names are keys of the saved format: add, never rename."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Literal, TypeAlias

Severity: TypeAlias = Literal["stop", "note", "info"]
"""A "stop" forbids quoting a result, "note" is to be quoted beside it, and "info" needs no attention."""


@dataclass(frozen=True)
class Finding:
    """One thing that was found. Code decides by these fields, and never by the `text`.

    `span` is a first and a last time on the test's clock, and `numbers` are in SI units. `names` are the
    parameters, wells, models or features concerned, and `labels` other facts, such as the user's units.
    `cause` is the kind of its likely cause. The workbench makes the `text` from all of those, unless a
    part of the model or the reader of a file has supplied it.
    """

    kind: str
    severity: Severity = "stop"
    well: str = ""
    span: tuple[float, float] | None = None
    numbers: Mapping[str, float] = field(default_factory=dict, hash=False)
    names: tuple[str, ...] = ()
    labels: Mapping[str, str] = field(default_factory=dict, hash=False)
    cause: str = ""
    text: str = ""


@dataclass(frozen=True)
class Estimate:
    """One parameter's posterior, in SI units. `low` and `high` bound the central 95 %.

    `mcse` is the Monte Carlo standard error of the median. `contraction` is the width of the interval
    over the prior's, on the prior's scale. `bound` is the end of the prior that the posterior presses on.
    The sensitivities are ArviZ's, to scaling the physical priors or the likelihood by a power.
    """

    median: float
    low: float
    high: float
    mean: float
    sd: float
    ess: float
    r_hat: float
    mcse: float
    identified: bool
    decided_by: Literal["data", "data and prior", "prior"]
    contraction: float
    bound: Literal["", "low", "high", "both"]
    modes: int
    prior_sensitivity: float
    likelihood_sensitivity: float


@dataclass(frozen=True)
class TradeOff:
    """Parameters that make up for each other. The data fix the `combination` to a factor `spread`."""

    parameters: tuple[str, ...]
    combination: str
    spread: float
    sentence: str = ""


@dataclass(frozen=True)
class Check:
    """One line of the checklist, with its `findings`. Its `severity` applies where it has not `passed`.

    The workbench makes its sentences: `finding_text` says what was found, and `detail` gives the evidence
    or the fix. `statement` is the claim that was tested, in words that never change, for programs.
    """

    statement: str = ""
    passed: bool = True
    detail: str = ""
    severity: Severity = "stop"
    kind: str = ""
    findings: tuple[Finding, ...] = ()
    finding_text: str = ""


@dataclass(frozen=True)
class WellFindings:
    """What one observation says by itself, and how far the reported curve is from its readings.

    `estimates` come from its readings alone, with the other parameters at the joint medians. `misfit`
    is the root mean square of the systematic residual, as a share of the range of its readings.
    """

    estimates: Mapping[str, Estimate]
    misfit: float


@dataclass(frozen=True)
class Findings:
    """`warnings` need the user's attention. `notes` say what was done to the data and what is needless.

    Both are sentences, made from the `checklist` and from the `remarks`, which are the findings outside it.
    `budget[parameter][source]` is the share of a parameter's posterior variance that a source causes.
    """

    converged: bool
    estimates: Mapping[str, Estimate] = field(default_factory=dict)
    trade_offs: tuple[TradeOff, ...] = ()
    checklist: tuple[Check, ...] = ()
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    groups: Mapping[str, float] = field(default_factory=dict)
    wells: Mapping[str, WellFindings] = field(default_factory=dict)
    budget: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    remarks: tuple[Finding, ...] = ()


def findings_to_json(findings: Findings) -> str:
    return json.dumps(asdict(findings))


def _estimates(rows: Mapping[str, Any]) -> dict[str, Estimate]:
    return {name: Estimate(**row) for name, row in rows.items()}


def findings_from_rows(rows: Iterable[dict[str, Any]]) -> tuple[Finding, ...]:
    """JSON holds tuples as lists."""
    found = (Finding(**row) for row in rows)
    return tuple(replace(f, names=tuple(f.names), span=f.span and (f.span[0], f.span[1])) for f in found)


def findings_from_json(text: str) -> Findings:
    stored: dict[str, Any] = json.loads(text)
    return Findings(
        converged=stored["converged"],
        estimates=_estimates(stored["estimates"]),
        trade_offs=tuple(
            TradeOff(**row | {"parameters": tuple(row["parameters"])}) for row in stored["trade_offs"]
        ),
        checklist=tuple(
            Check(**row | {"findings": findings_from_rows(row.get("findings", ()))})
            for row in stored["checklist"]
        ),
        warnings=tuple(stored["warnings"]),
        notes=tuple(stored["notes"]),
        groups=stored["groups"],
        wells={
            name: WellFindings(_estimates(row["estimates"]), row["misfit"])
            for name, row in stored.get("wells", {}).items()
        },
        budget=stored.get("budget", {}),
        remarks=findings_from_rows(stored.get("remarks", ())),
    )
