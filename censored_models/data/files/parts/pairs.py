"""Find two columns that give the lifetimes together: the ends of intervals, or the dates of start and end."""

import numpy as np

from ....errors import DataError
from .. import vocabulary
from ..cells.headings import TIMES, meaning_of, says, words
from ..column import Column, listed
from ..request import option
from .cast import Cast


def find_ends(cast: Cast, times: dict[Column, str]) -> bool:
    """Give the parts "lower" and "upper", unless one of `times`, which has each candidate's kind, is likelier."""
    lowers, uppers = cast.headed("lower", "start"), cast.headed("upper", "end")
    if not cast.parts.keys() & {"lower", "upper"}:
        if not (lowers and uppers):
            lowers, uppers = _affixed(cast, times)
        rivals = [
            column for column, kind in times.items() if kind in ("life", "strength") and column not in lowers + uppers
        ]
        if not lowers or (rivals and _yields(lowers[0], uppers[0], rivals)):
            return False
        if rivals:
            cast.notes.append(
                f"{lowers[0]} and {uppers[0]} were read as the ends of intervals, and {listed(rivals)} left out. If "
                f"the times are there, name them with {option('time')}."
            )
    if (unused := cast.parts.pop("time", None)) is not None:
        cast.notes.append(
            f"{unused} was named as the time, but the ends of intervals were read. Name one or the other."
        )
    cast.give("lower", lowers)
    cast.give("upper", uppers)
    if not {"lower", "upper"} <= cast.parts.keys():
        raise DataError(f"An interval needs both ends. Name them with {option('lower')} and {option('upper')}.")
    return True


def _yields(lower: Column, upper: Column, rivals: list[Column]) -> bool:
    """Tell whether two ends are only a meter's readings, a specification, or the range of a condition."""
    if meaning_of(lower.heading, ends=False) in ("load", "stress", "condition") or lower.content in (
        "text",
        "durations",
    ):
        return True
    fixed = len(lower) > 1 and len(lower.distinct) == len(upper.distinct) == 1
    return fixed or any(np.allclose(upper.numbers - lower.numbers, rival.numbers, rtol=0.01) for rival in rivals)


def _affixed(cast: Cast, times: dict[Column, str]) -> tuple[list[Column], list[Column]]:
    """Find ends such as hoursl and hoursu, where no other heading tells of times."""
    names = {words(column.heading).replace(" ", ""): column for column in cast.spare}
    for name, lower in sorted(names.items(), key=lambda item: item[1].meaning == "entry"):
        for low, high in vocabulary.END_AFFIXES:
            for stem, partner in ((name.removesuffix(low), "{0}{1}"), (name.removeprefix(low), "{1}{0}")):
                upper = names.get(partner.format(stem, high))
                if stem == name or upper is None or (stem and meaning_of(stem) not in TIMES):
                    continue
                others = {kind for column, kind in times.items() if column not in (lower, upper)}
                if (
                    others <= {"load", "measure"}
                    and lower.content != "text"
                    and not (upper.numbers < lower.numbers).any()
                ):
                    return [lower], [upper]
    return [], []


def _counts_days(column: Column) -> bool:
    """Tell whether numbers are a sheet's dates, which turn into days since 1900 when they lose their format."""
    if column.content != "numbers" or column.meaning not in ("date", "unknown", "removed", "failed"):
        return column.meaning == "date" and column.content == "nothing"
    return column.meaning == "date" or bool(25_000 < np.nanmin(column.numbers) <= np.nanmax(column.numbers) < 60_000)


def find_dates(cast: Cast, required: bool = False) -> bool:
    """Give the parts "start" and "end", and "as_of" to a second end that is there for the units still running."""
    dated = [column for column in cast.spare if column.content == "dates" or _counts_days(column)]
    if required:
        dated += cast.headed("start", "end")
    ends = [column for column in dated if says(column.heading, vocabulary.END_DATES)]
    starts = [column for column in dated if column not in ends and says(column.heading, vocabulary.START_DATES)]
    if not required and not (starts and ends):
        return False
    failures = [column for column in ends if says(column.heading, vocabulary.FAILURE_DATES)]
    cast.give("start", starts)
    cast.give("end", failures if len(failures) == 1 and "" in failures[0].distinct else ends)
    if not {"start", "end"} <= cast.parts.keys():
        raise DataError(f"A life needs a start and an end. Name them with {option('start')} and {option('end')}.")
    others = [column for column in ends if column is not cast.parts["end"]]
    if len(others) == 1 and "as_of" not in cast.request.named and "" in cast.parts["end"].distinct:
        cast.give("as_of", others)
    return True
