"""Predictors and a corrector, put together into one step."""

import dataclasses
from collections.abc import Iterable
from fractions import Fraction
from typing import Any

from stepsmith.methods import Composite, InputError, Method, Multistep, Stage
from stepsmith.methods._arguments import listed, whole_number
from stepsmith.methods._composite import MAX_STAGES
from stepsmith.methods._numbers import Number, is_zero

_MODES = ("plain", "modified", "shared", "PECE", "PEC")


def composite(
    predictors: Multistep | Iterable[Multistep | Composite | Stage],
    corrector: Multistep,
    *,
    mode: str | None = None,
    corrections: int = 1,
    name: str | None = None,
) -> Composite:
    """Compose a step: predict y(1), y(2), … in turn, then correct y(1) `corrections` times.

    A `Stage` among the predictors keeps its own offset. `mode` says how the corrector treats
    its term β h f(1):

    - "plain": it is implicit;
    - "modified": only the weight 1/γ_k of the k-step BDF is implicit, and the rest is taken at
      the prediction (Cash's MEBDF);
    - "shared": likewise with the weight of the predictors, so that all solves share a matrix;
    - "PECE": it is taken at the prediction, and f is evaluated again for the next step;
    - "PEC": likewise, but the next step keeps the last f that was evaluated.

    By default the mode is "plain", or "PECE" where that would leave the predictors unused.

    >>> from stepsmith import derive
    >>> composite([derive.bdf(1), derive.bdf(1)], derive.multistep([0], [1, 2]), mode="shared")
    Y1[n+1] = y[n] + h f(Y1)
    Y2[n+2] = Y1 + h f(Y2)
    y[n+1] = y[n] + h f[n+1] - 1/2 h f(Y2) + 1/2 h f(Y1)
    """
    single = isinstance(predictors, Method | Stage | str)
    given = [predictors] if single else listed(predictors, "predictors")
    if not given:
        raise InputError("At least one predictor is needed.")
    stages = [_placed(predictor, at) for at, predictor in enumerate(given, 1)]
    last = _placed(corrector, 1)
    if mode is None:
        mode = "plain" if len(Composite([*stages, last])._equations) > 1 else "PECE"
    spelling = next((known for known in _MODES if known.lower() == str(mode).lower()), None)
    if spelling is None:
        raise InputError(f"mode must be one of {', '.join(_MODES)}, not {mode!r}.")
    if spelling in ("PEC", "PECE"):
        last = dataclasses.replace(last, explicit=True)
    elif spelling != "plain":
        weight = _shared_weight(stages) if spelling == "shared" else _bdf_weight(last.formula)
        last = dataclasses.replace(last, implicit_weight=weight)
    count = whole_number(corrections, "corrections", 1, MAX_STAGES)
    stages += [last] * count
    evaluated = [index for index, stage in enumerate(stages[:-1]) if stage.at == 1]
    kept = evaluated[-1] if spelling == "PEC" and evaluated else None
    method = Composite(stages, derivatives_from=kept, name=name)
    if len(method._equations) == 1:
        raise InputError(
            f"In {spelling} mode this corrector reads no prediction: "
            "it needs a point beyond the new one, or an f(1) that another mode predicts."
        )
    return method


def _placed(part: Any, at: int) -> Stage:
    if isinstance(part, Composite) and len(part.stages) == 1:
        return dataclasses.replace(part.stages[0], at=at)
    return part if isinstance(part, Stage) else Stage(part, at=at)


def _bdf_weight(corrector: Multistep) -> Fraction:
    steps = max(int(1 - corrector.offsets[0]), 1)
    return 1 / sum((Fraction(1, j) for j in range(1, steps + 1)), Fraction(0))


def _shared_weight(stages: list[Stage]) -> Number:
    first, *others = (stage.formula.sigma[stage.formula.offsets.index(1)] for stage in stages)
    if is_zero(first) or not all(is_zero(weight - first) for weight in others):
        raise InputError("Shared mode needs implicit predictors with the same weight of f(1).")
    return first


def blend(
    first: Multistep, second: Multistep, weight: Any, *, name: str | None = None
) -> Composite:
    """Blend two formulas through the Jacobian: R₁ − weight·hJ·R₂ = 0 (Skeel and Kong).

    R is a formula's left side less its right. In R₁ the new state has the coefficient 1, and in
    R₂ the weights of h·f sum to 1. The first formula rules where hJ is small, the second where
    it is large.

    >>> from stepsmith import derive
    >>> blend(derive.adams_moulton(2), derive.bdf(1), "1/6")
    y[n+1] = y[n] + 1/2 h f[n+1] + 1/2 h f[n] + h J (1/6 y[n+1] - 1/6 y[n] - 1/6 h f[n+1])
    """
    return Composite([Stage(first, blend=second, blend_weight=weight)], name=name)
