"""`well_yield`: the steady rate that keeps within limits, or reaches targets, with its probability."""

from collections.abc import Mapping, Sequence
from typing import Any, TypedDict, Unpack, overload

from wellposed.api.answers import question_of
from wellposed.api.dewatering import Dewatering, dewatering_of
from wellposed.api.results import ResultSource, as_result
from wellposed.api.yields import Yield, yield_of
from wellposed.datasets.testfile.scenarios import Chances, Value, several
from wellposed.forward.errors import InputError

Tables = Sequence[Mapping[str, Any]]


class _Options(TypedDict, total=False):
    """Those that a yield and a dewatering rate share."""

    reliability: float
    neighbours: Tables | None
    depletion: Value | None
    other_wells: Tables | None
    well_radius: Value | None
    test: str | None
    unseen_boundaries: Chances | None


@overload
def well_yield(
    result: ResultSource, available_drawdown: Value, duration: Value, **options: Unpack[_Options]
) -> Yield: ...


@overload
def well_yield(
    result: ResultSource,
    available_drawdown: Value | None = None,
    duration: Value | None = None,
    *,
    targets: Tables | None,
    wells: Sequence[Mapping[str, Any] | str] | None = None,
    **options: Unpack[_Options],
) -> Yield | Dewatering: ...


def well_yield(
    result: ResultSource,
    available_drawdown: Value | None = None,
    duration: Value | None = None,
    *,
    reliability: float = 0.9,
    neighbours: Tables | None = None,
    depletion: Value | None = None,
    other_wells: Tables | None = None,
    well_radius: Value | None = None,
    test: str | None = None,
    unseen_boundaries: Chances | None = None,
    targets: Tables | None = None,
    wells: Sequence[Mapping[str, Any] | str] | None = None,
) -> Yield | Dewatering:
    """The steady rate that the tested well can keep up; or with `targets`, the rate that dewatering needs.

    It allows for losses in the well, other wells, and a boundary beyond the test's reach.
    Values are in SI units, or text such as "12 m".

    Args:
        result: A fit, a comparison to average over, or the path of either.
        available_drawdown: How far the level in the well may fall, after any margin for dry years.
            It is optional with `targets`.
        duration: How long the well must pump, or by when the targets must be reached.
        reliability: The probability with which the `reliable` rate keeps within all limits, or reaches all
            targets.
        neighbours: Dicts of a `limit` on drawdown and a place: the `name` of an observation, a `distance`,
            or `x` and `y`, and perhaps a `screen` or `depth`.
        depletion: The most that the wells may take from a stream in the model, as a rate.
        other_wells: Dicts of `name`, `x`, `y` and `rate` or `steps`. By default, those of the test.
        well_radius: The radius of the well, if the test does not state it; and that of new `wells`.
        test: In a joint fit, the name of the test whose well is meant.
        unseen_boundaries: The chances of a `barrier`, a `strip`, a `closed` aquifer and a `source` beyond the
            test's reach, as a dict or as text such as "barrier 30 %, closed 0". False or "off" allows for
            none. A kind that is left out keeps its chance in the test file's `[site]`, or its default.
        targets: Dicts of a `drawdown` to be reached and a place, as for `neighbours`.
        wells: Those that are to reach the targets, all at one rate: dicts of `x`, `y` and perhaps `name`,
            `screen` and `radius`, or the tested well's name. By default, the tested well alone.

    Returns:
        A `Yield`, as an interval and at that reliability, with the specific capacity and the efficiency. With
        `targets`, a `Dewatering`: the rate of each well and in all, and the drawdown that it causes.
    """
    if duration is None:
        raise InputError('the duration is missing. Give how long the pumping lasts, such as duration="30 d".')
    question = question_of(
        available_drawdown=available_drawdown,
        duration=duration,
        reliability=reliability,
        neighbours=neighbours,
        depletion=depletion,
        other_wells=other_wells,
        well_radius=well_radius,
        test=test,
        unseen_boundaries=unseen_boundaries,
    )
    scheme = question_of(targets=targets, wells=wells)
    if several(scheme["targets"]):
        return dewatering_of(as_result(result), question | scheme)
    if several(scheme["wells"]):
        raise InputError(
            'a set of wells needs a target to reach. Give --target "X, Y, 3 m" (targets in Python). For '
            "wells that pump beside a yield, use --other-well (other_wells)."
        )
    if available_drawdown is None:
        raise InputError(
            "a yield needs --available-drawdown, and dewatering needs a --target (available_drawdown and "
            "targets in Python). Give one of them."
        )
    return yield_of(as_result(result), question)
