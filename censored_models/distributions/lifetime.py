"""Make a PyMC distribution from a family."""

from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc.distributions.dist_math import check_icdf_parameters, check_icdf_value, check_parameters
from pymc.distributions.distribution import Continuous, SymbolicRandomVariable
from pymc.distributions.shape_utils import implicit_size_from_params, rv_size_is_none
from pymc.distributions.transforms import Interval, _default_transform, log
from pymc.pytensorf import normalize_rng_param
from pytensor.graph import Apply, Op
from pytensor.tensor.random.utils import normalize_size_param

from .._caching import cached
from .._stacks import standard_exponential
from ..errors import CensoredModelsError
from ..families import Family, formulas, with_bounds
from .tensors import to_tensor


class _NumericalInverse(Op):
    """The time at a given log cumulative hazard, for a family that declares no inverse."""

    __props__ = ("family",)

    def __init__(self, family: type[Family]) -> None:
        self.family = family

    def make_node(self, *inputs: Any) -> Any:
        return Apply(self, inputs, [pt.tensor(dtype="float64", shape=inputs[0].type.shape)])

    def perform(self, node: Any, inputs: list[Any], outputs: list[Any]) -> None:
        coordinates = dict(zip(self.family.parameters, inputs[1:], strict=True))
        outputs[0][0] = np.asarray(formulas.evaluate(self.family, "inverse", inputs[0], coordinates))


def formula(family: type[Family], name: str, x: Any, params: Any) -> Any:
    """Return one of a family's formulas at `x`, which must be inside its support."""
    pairs = zip(family.parameters, params, strict=True)
    coordinates = [pt.log(value) if formulas.link_of(family, key).lower == 0 else value for key, value in pairs]
    if name == "inverse" and not formulas.has_inverse(family):
        return _NumericalInverse(family)(*pt.broadcast_arrays(pt.as_tensor_variable(x), *coordinates))
    return to_tensor(formulas.expression(family, name), formulas.inputs(family), [x, *coordinates])


def on_support(family: type[Family], name: str, x: Any, params: Any, below: float, above: float) -> Any:
    """Return a formula at any `x`, with the given values outside the support."""
    (lower, upper), x = family.support, pt.as_tensor_variable(x).astype("float64")
    early = pt.lt(x, lower) if family.includes_zero and name == "logpdf" else pt.le(x, lower)
    late = pt.ge(x, upper)
    # The unused branch gets a harmless time, or its NaN would reach the gradient.
    inside = formula(family, name, pt.switch(early | late, lower + min(1, (upper - lower) / 2), x), params)
    if name == "logpdf":
        # Where the hazard overflows the formula is inf - inf.
        inside = pt.switch(pt.isnan(inside) & ~pt.isnan(x), -np.inf, inside)
    return pt.switch(early, below, pt.switch(late, above, inside))


def _valid(family: type[Family], params: Any) -> tuple[list[Any], str]:
    positive = {
        name: value
        for name, value in zip(family.parameters, params, strict=True)
        if formulas.link_of(family, name).lower == 0
    }
    return [value > 0 for value in positive.values()], ", ".join(f"{name} > 0" for name in positive)


def of(family: type[Family], bounds: tuple[float, float] | None = None) -> Any:
    """Return the PyMC distribution for a family, which may be your own.

    Parameters
    ----------
    family : type
        The family.
    bounds : tuple of float, optional
        For a family on (0, 1), the range in the data's units.

    Returns
    -------
    type
        A subclass of `pymc.Continuous` with ``logp``, ``logcdf``, ``logccdf``, ``icdf`` and draws.
    """
    return _distribution_class(with_bounds(family, bounds))


@cached
def _distribution_class(family: type[Family]) -> Any:
    names, (lower, upper) = list(family.parameters), family.support

    class LifetimeRV(SymbolicRandomVariable):
        name = family.__name__
        extended_signature = f"[rng],[size],{','.join(['()'] * len(names))}->[rng],()"
        _print_name = (name, f"\\operatorname{{{name}}}")
        lifetime_family = family

        @classmethod
        def rv_op(cls, *params: Any, size: Any = None, rng: Any = None) -> Any:
            rng, size = normalize_rng_param(rng), normalize_size_param(size)
            if rv_size_is_none(size):
                size = implicit_size_from_params(*params, ndims_params=cls.ndims_params)
            next_rng, exposure = standard_exponential(size, rng)
            draws = formula(family, "inverse", pt.log(exposure), params)
            return cls(inputs=[rng, size, *params], outputs=[next_rng, draws])(rng, size, *params)

    def checked(value: Any, params: Any, check: Any = check_parameters) -> Any:
        conditions, message = _valid(family, params)
        return check(value, *conditions, msg=message) if conditions else value

    def by_position(args: tuple[Any, ...], kwargs: dict[str, Any]) -> list[Any]:
        """Move the parameters out of `kwargs`, before PyMC takes the Weibull's `shape` for an array's."""
        if len(args) > len(names) or not kwargs.keys() >= set(names[len(args) :]):
            raise CensoredModelsError(f"{family.__name__} takes the parameters {', '.join(names)}. Give each by name.")
        return [*args, *(kwargs.pop(name) for name in names[len(args) :])]

    class Lifetime(Continuous):
        rv_type, rv_op = LifetimeRV, LifetimeRV.rv_op

        def __new__(cls, name: str, *args: Any, **kwargs: Any) -> Any:
            return super().__new__(cls, name, *by_position(args, kwargs), **kwargs)

        @classmethod
        def dist(cls, *args: Any, **kwargs: Any) -> Any:
            return super().dist(
                [pt.as_tensor_variable(x).astype("float64") for x in by_position(args, kwargs)], **kwargs
            )

        def support_point(rv: Any, size: Any, *params: Any) -> Any:
            point = formula(family, "inverse", np.log(np.log(2)), params)
            return pt.broadcast_arrays(point, *params)[0] if rv_size_is_none(size) else pt.full(size, point)

        def logp(value: Any, *params: Any) -> Any:
            return checked(on_support(family, "logpdf", value, params, -np.inf, -np.inf), params)

        def logcdf(value: Any, *params: Any) -> Any:
            return checked(on_support(family, "logcdf", value, params, -np.inf, 0.0), params)

        def logccdf(value: Any, *params: Any) -> Any:
            return checked(-pt.exp(on_support(family, "log_cumulative_hazard", value, params, -np.inf, np.inf)), params)

        def icdf(value: Any, *params: Any) -> Any:
            time = formula(family, "inverse", pt.log(-pt.log1p(-value)), params)
            time = pt.switch(pt.eq(value, 0), lower, pt.switch(pt.eq(value, 1), upper, time))
            return checked(check_icdf_value(time, value), params, check_icdf_parameters)

    transform = log if (lower, upper) == (0, np.inf) else Interval(lower, None if upper == np.inf else upper)
    _default_transform.register(LifetimeRV, lambda op, rv: transform)
    Lifetime.__name__ = Lifetime.__qualname__ = family.__name__
    Lifetime.__doc__ = f"The PyMC form of `censored_models.{family.__name__}`.\n\n    {family.__doc__ or ''}"
    return Lifetime
