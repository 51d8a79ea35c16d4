"""The things one can estimate: parameters, quantities, and functions of the parameters."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from .._checks import Array, choose, number, probability
from ..errors import CensoredModelsError
from ..families import Family
from ..families.formulas import Coordinates, at_coordinates, evaluate, link_of
from ..families.means import log_mean
from ..numerics.links import IDENTITY, LOG, LOG_LOG, Link


class Target:
    """A scalar function of the parameters, handled on a scale where its range is the whole line."""

    def link(self, family: type[Family]) -> Link:
        """Return the map from the target's range to the line."""
        return LOG

    def linked(self, family: type[Family], at: Coordinates) -> Array:
        """Evaluate the target, on the scale of `link`."""
        raise NotImplementedError

    def check(self, family: type[Family]) -> None:
        """Refuse a target that means nothing for this family."""

    def expand(self) -> tuple[list["Target"], tuple[int, ...]]:
        """Return the scalar targets that this stands for, and the shape to put them in."""
        return [self], ()

    @np.errstate(all="ignore")
    def __call__(self, distribution: Family) -> Any:
        """Return the target's value for a distribution."""
        family = type(distribution)
        parts, shape = resolve(self, family)
        at = distribution._coordinates
        values = np.array([part.link(family).inverse(part.linked(family, at)) for part in parts])
        return values.reshape(shape + values.shape[1:])[()]


@dataclass(frozen=True, repr=False)
class Parameter(Target):
    """One of the family's parameters."""

    name: str

    def link(self, family: type[Family]) -> Link:
        """Return the map from the parameter to its coordinate."""
        return link_of(family, self.name)

    def linked(self, family: type[Family], at: Coordinates) -> Array:
        """Return the parameter's coordinate."""
        return np.asarray(at[self.name])

    def check(self, family: type[Family]) -> None:
        """Refuse a name that the family lacks."""
        choose(self.name, family.parameters, f"{family.__name__} parameter")

    def __repr__(self) -> str:
        return self.name


@dataclass(frozen=True, repr=False)
class Function(Target):
    """A user's function of the parameters. It takes them by name, or takes the distribution."""

    function: Callable[..., Any]

    def link(self, family: type[Family]) -> Link:
        """Return the identity, since the range is unknown."""
        return IDENTITY

    def linked(self, family: type[Family], at: Coordinates) -> Array:
        """Call the function, a point at a time if it cannot take arrays."""
        names = self._arguments(family)

        def call(*values: Any) -> Any:
            params = dict(zip(family.parameters, values, strict=True))
            if names is None:
                return self.function(family._unchecked(params))
            return self.function(**{name: params[name] for name in names})

        return elementwise(call, *at_coordinates(family, at).params.values())

    def check(self, family: type[Family]) -> None:
        """Refuse a function whose arguments are not the family's parameters."""
        self._arguments(family)

    def _arguments(self, family: type[Family]) -> list[str] | None:
        arguments = inspect.signature(self.function).parameters.values()
        if any(argument.kind is argument.VAR_KEYWORD for argument in arguments):
            return list(family.parameters)
        names = [a.name for a in arguments if a.default is a.empty or a.name in family.parameters]
        if len(names) == 1 and names[0] not in family.parameters:
            return None
        return [choose(name, family.parameters, f"argument of {self}, which is no parameter:") for name in names]

    def __repr__(self) -> str:
        return getattr(self.function, "__name__", "function").replace("<lambda>", "function")


def elementwise(function: Callable[..., Any], *arrays: Any) -> Array:
    """Apply a user's function to arrays, whether or not it was written for them."""
    shape = np.broadcast_shapes(*map(np.shape, arrays))
    try:
        result = np.asarray(function(*arrays), dtype=float)
        if np.broadcast_shapes(result.shape, shape) == shape and result.ndim == len(shape):
            return result
    except (TypeError, ValueError):
        pass

    def guarded(*point: Any) -> Any:
        try:
            return function(*point)
        except OverflowError:
            return np.inf
        except (ZeroDivisionError, ValueError) as error:
            # The math module raises where NumPy gives NaN, and NaN is judged by how probable the point is.
            if "math" in str(error) or "expected a" in str(error) or isinstance(error, ZeroDivisionError):
                return np.nan
            raise

    return np.vectorize(guarded, otypes=[float])(*arrays)


@dataclass(frozen=True, repr=False)
class _Quantity(Target):
    """A quantity with at most one argument, which may be an array."""

    def __post_init__(self) -> None:
        for field in fields(self):
            given = np.asarray(getattr(self, field.name), dtype=object)
            check = probability if field.name == "p" else number
            values = [check(value, f"{type(self).__name__}'s {field.name}") for value in given.ravel()]
            if not values:
                raise CensoredModelsError(f"{type(self).__name__} needs at least one {field.name}.")
            object.__setattr__(self, field.name, _frozen(np.reshape(values, given.shape)))

    def expand(self) -> tuple[list[Target], tuple[int, ...]]:
        """Return one quantity for each value of the argument, and the argument's shape."""
        for field in fields(self):
            given = np.asarray(getattr(self, field.name))
            return [type(self)(**{field.name: value}) for value in given.ravel()], given.shape
        return [self], ()

    def __repr__(self) -> str:
        given = (getattr(self, field.name) for field in fields(self))
        return f"{type(self).__name__}({', '.join(f'{x:.10g}' if np.ndim(x) == 0 else str(list(x)) for x in given)})"


def _frozen(array: Array) -> Any:
    return float(array) if array.ndim == 0 else tuple(map(_frozen, array))


@dataclass(frozen=True, repr=False)
class _AtTime(_Quantity):
    t: Any

    def check(self, family: type[Family]) -> None:
        lower, upper = family.support
        at_start = isinstance(self, Reliability | CumulativeHazard) or (
            isinstance(self, Hazard) and family.includes_zero
        )
        if not (lower < self.t < upper or (at_start and self.t == lower)):
            raise CensoredModelsError(
                f"{self} is outside the support of {family.__name__}. Choose a t between {lower:g} and {upper:g}."
            )


class Reliability(_AtTime):
    """The probability of surviving past `t`.

    Parameters
    ----------
    t : float or array_like
        One time or strength, or several.
    """

    def link(self, family: type[Family]) -> Link:
        """Return the log-log map."""
        return LOG_LOG

    def linked(self, family: type[Family], at: Coordinates) -> Array:
        """Return minus the log cumulative hazard."""
        return -evaluate(family, "log_cumulative_hazard", self.t, at)


class Hazard(_AtTime):
    """The failure rate f / S at `t`.

    Parameters
    ----------
    t : float or array_like
        One time or strength, or several.
    """

    def linked(self, family: type[Family], at: Coordinates) -> Array:
        """Return the log hazard."""
        return evaluate(family, "log_hazard", self.t, at)


class CumulativeHazard(_AtTime):
    """The cumulative hazard -log S at `t`.

    Parameters
    ----------
    t : float or array_like
        One time or strength, or several.
    """

    def linked(self, family: type[Family], at: Coordinates) -> Array:
        """Return the log cumulative hazard."""
        return evaluate(family, "log_cumulative_hazard", self.t, at)


class ReversedHazard(_AtTime):
    """The reversed hazard f / F at `t`.

    Parameters
    ----------
    t : float or array_like
        One time or strength, or several.
    """

    def linked(self, family: type[Family], at: Coordinates) -> Array:
        """Return the log reversed hazard."""
        return evaluate(family, "logpdf", self.t, at) - evaluate(family, "logcdf", self.t, at)


class _Lifetime(_Quantity):
    def link(self, family: type[Family]) -> Link:
        return Link(*family.support)

    def _place(self, family: type[Family], x: Array) -> Array:
        # Rounding can put a lifetime exactly on a bound, where the link is infinite.
        y = self.link(family).forward(np.clip(x, *family.support))
        return np.clip(y, -750, np.inf if np.isinf(family.support[1]) else 750)


@dataclass(frozen=True, repr=False)
class Quantile(_Lifetime):
    """The time by which a fraction `p` has failed: ``Quantile(0.1)`` is the B10 life.

    Parameters
    ----------
    p : float or array_like
        One fraction between 0 and 1, or several.
    """

    p: Any

    def linked(self, family: type[Family], at: Coordinates) -> Array:
        """Return the quantile's logarithm, or its logit on a bounded support."""
        return self._place(family, evaluate(family, "inverse", np.log(-np.log1p(-self.p)), at))


class MeanLife(_Lifetime):
    """The mean lifetime or strength."""

    def linked(self, family: type[Family], at: Coordinates) -> Array:
        """Return the mean's logarithm, or its logit on a bounded support."""
        logarithm = log_mean(family, at)
        return logarithm if self.link(family) == LOG else self._place(family, np.exp(logarithm))


def resolve(target: Any, family: type[Family]) -> tuple[list[Target], tuple[int, ...]]:
    """Return the scalar targets that a name, quantity or function stands for, and their shape."""
    if isinstance(target, str):
        target = Parameter(target)
    elif isinstance(target, type) or not callable(target):
        raise CensoredModelsError(
            f"Cannot estimate {target!r}. Give a parameter's name, a quantity such as cm.Reliability(2) or "
            "cm.MeanLife(), or a function of the parameters."
        )
    parts, shape = (target if isinstance(target, Target) else Function(target)).expand()
    for part in parts:
        part.check(family)
    return parts, shape


def resolve_all(targets: Any, family: type[Family]) -> dict[str, Target]:
    """Return labelled scalar targets from one target, a list of them, or a dict that names them."""
    if isinstance(targets, dict):
        named = list(targets.items())
    else:
        named = [(None, target) for target in (targets if isinstance(targets, list | tuple) else [targets])]
    found: dict[str, Target] = {}
    for name, target in named:
        parts, shape = resolve(target, family)
        for part in parts:
            label = str(part) if name is None else f"{name}: {part}" if shape else str(name)
            found[label if found.get(label, part) == part else f"{label} {len(found) + 1}"] = part
    return found
