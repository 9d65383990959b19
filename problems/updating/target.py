"""What a model should reproduce: the measured modes, or its own nominal modes plus the measured change."""

import dataclasses
from typing import Self

import numpy as np

from jaxopt_mo.problems.updating.measured import (
    ASSUMED_FREQUENCY_STD,
    ASSUMED_SHAPE_STD,
    MeasuredModes,
    peaks,
)
from jaxopt_mo.problems.updating.pairing import Template, length, repeated_groups, unit
from jaxopt_mo.problems.wording import listing

Nominal = tuple[np.ndarray, np.ndarray | None]
_LEAST_MAC = 0.3
# Errors of single members average out in a mode: on the mast they couple modes by this share of their size.
_COUPLING = 0.04


@dataclasses.dataclass(frozen=True)
class Target:
    """Modes to look for, and how far they can be trusted.

    Attributes:
        rows: (k,) the rows of the current measurement that the template holds.
        used: (k,) false for a mode that is paired, so that no other takes its place, but not compared.
        base_frequencies, base_shapes: what changes are measured from: the nominal model's paired modes
            with a reference state, else the measured modes.
        frequency_std, shape_std: (k,) and (k, s), the template's standard deviations.
        reference_shapes: (k, s) the reference state's shapes, turned to match the current ones.
    """

    template: Template
    rows: np.ndarray
    used: np.ndarray
    base_frequencies: np.ndarray
    base_shapes: np.ndarray
    frequency_std: np.ndarray
    shape_std: np.ndarray | None
    reference_shapes: np.ndarray | None = None
    warnings: tuple[str, ...] = ()

    def with_model_error(self, share: float, nominal: Nominal | None) -> Self:
        """The target for a model that gets this share of every change wrong.

        Its miss of a reference shape then cancels only as far as the shape has stayed the same, and counts
        as noise.
        """
        template = self.template
        frequency_std = np.hypot(self.frequency_std, share * (template.frequencies - self.base_frequencies))
        if self.shape_std is None or share == 0:
            return dataclasses.replace(self, frequency_std=frequency_std)
        errors = [share * length(template.shapes - self.base_shapes), _mixing(template, share, nominal)]
        if self.reference_shapes is not None:
            miss = self.base_shapes - self.reference_shapes
            mac = ((template.shapes - miss) * self.reference_shapes).sum(1, keepdims=True) ** 2
            template = template.replace(shapes=template.shapes - (1 - mac) * miss)
            errors.append(length(miss))
        by_sensor = np.linalg.norm(errors, axis=0) / np.sqrt(np.maximum(template.seen.sum(1), 1))
        shape_std = np.hypot(self.shape_std, by_sensor[:, None])
        return dataclasses.replace(self, template=template, frequency_std=frequency_std, shape_std=shape_std)


def _mixing(template: Template, share: float, nominal: Nominal | None) -> np.ndarray:
    """(k,) the error of each shape in a model that mixes modes, in inverse proportion to their gap.

    It shows most in a mode which the sensors hardly see. Damage can change such a shape beyond recognition,
    so its frequency marks it too.
    """
    frequencies = template.frequencies
    amplitudes = faintest = np.ones(len(frequencies))
    if nominal is not None and nominal[1] is not None:
        seen = length(nominal[1]) + 1e-100
        amplitudes = seen[template.pair(*nominal)]
        near = np.abs(np.log(frequencies[:, None] / nominal[0])) < template.repeated
        faintest = np.where(near, seen, amplitudes[:, None]).min(1).clip(max=amplitudes)
    gaps = np.maximum(np.abs(np.log(frequencies[:, None] / frequencies)), template.repeated)
    mixing = (1 - template.groups) * _COUPLING * share / gaps * amplitudes / faintest[:, None]
    return np.asarray(length(mixing.clip(0, 1)))


def absolute_target(current: MeasuredModes, nominal: Nominal | None, repeated: float) -> Target:
    """The measured modes as they are."""
    template = _template(current.frequencies.copy(), current.shapes, current.numbers - 1, repeated, nominal)
    frequency_std, shape_std = _relative_std(current, current)
    rows = np.arange(len(current))
    return Target(
        template,
        rows,
        rows >= 0,
        template.frequencies,
        template.shapes,
        frequency_std * current.frequencies,
        None if shape_std is None else shape_std * peaks(template.shapes),
    )


def relative_target(
    current: MeasuredModes, reference: MeasuredModes, nominal: Nominal, repeated: float
) -> Target:
    """The nominal modes, changed as the measured ones changed from the reference state."""
    warnings = []
    with_shapes = current.shapes is not None and reference.shapes is not None
    if not with_shapes and (current.shapes is not None or reference.shapes is not None):
        warnings.append("Only one of the two states has mode shapes, so frequencies alone are compared.")
    before = _template(reference.frequencies, reference.shapes, reference.numbers - 1, repeated, nominal)
    in_model = before.pair(*nominal)
    same_number = np.array([next(iter(np.flatnonzero(reference.numbers == n)), -1) for n in current.numbers])
    partner, shapes, then, shape_std = same_number, None, None, None
    base_shapes = np.zeros((len(current), 0))

    if with_shapes:
        assert nominal[1] is not None
        modelled = before.fit(in_model, nominal[0], nominal[1], before.seen)
        filled = np.where(before.seen > 0, before.shapes, unit(modelled, before.seen))
        after = _template(current.frequencies, current.shapes, same_number, repeated, None)
        after = after.replace(width=max(after.width, before.width))
        partner = after.pair(reference.frequencies, filled)
    rows = np.flatnonzero(partner >= 0)
    if len(rows) == 0:
        raise ValueError("the reference and the current state have no mode in common")
    partner, used = partner[rows], np.ones(len(rows), bool)
    (now_std, now_shape_std), (then_std, then_shape_std) = (
        _relative_std(current, reference),
        _relative_std(reference, current),
    )

    if with_shapes:
        seen = after.seen[rows] * before.seen[partner]
        now = unit(after.shapes[rows], seen) * seen
        # The model's shapes ride along without weight, to turn in their subspace as the reference's do.
        both = np.hstack([filled, unit(modelled, before.seen)])
        after = after.replace(shapes=np.hstack([now, 0 * now]), groups=after.groups[np.ix_(rows, rows)])
        turned = after.fit(partner, reference.frequencies, both, np.hstack([seen, 0 * seen]))
        then, base_shapes = (unit(half, seen) * seen for half in np.hsplit(turned, 2))
        used = ~seen.any(1) | ((now * then).sum(1) ** 2 >= _LEAST_MAC)
        shapes = np.where(seen > 0, base_shapes + now - then, np.nan)
        assert now_shape_std is not None and then_shape_std is not None
        shape_std = np.hypot(now_shape_std[rows] * peaks(now), then_shape_std[partner] * peaks(then))
    if not used.any():
        raise ValueError(
            "no current mode shape resembles one of the reference state; check the sensors' order"
        )
    if left_out := sorted(set(current.numbers.tolist()) - set(current.numbers[rows[used]].tolist())):
        warnings.append(
            f"The reference state has no counterpart of mode {listing(left_out)}, which is therefore left "
            "out."
        )

    index = in_model[partner]
    frequencies = nominal[0][index] * current.frequencies[rows] / reference.frequencies[partner]
    template = _template(frequencies, shapes, index, repeated, nominal)
    if shapes is not None:
        template = template.replace(shapes=np.nan_to_num(shapes) * template.seen)
    frequency_std = frequencies * np.hypot(now_std[rows], then_std[partner])
    return Target(
        template, rows, used, nominal[0][index], base_shapes, frequency_std, shape_std, then, tuple(warnings)
    )


def _template(
    frequencies: np.ndarray,
    shapes: np.ndarray | None,
    index: np.ndarray,
    repeated: float,
    nominal: Nominal | None,
) -> Template:
    if shapes is None:
        none = np.zeros((len(frequencies), 0))
        return Template(frequencies, none, none, index, np.eye(len(none)), repeated, 1)
    # One sensor gives no shape, since the scale is arbitrary.
    seen = (~np.isnan(shapes) & ((~np.isnan(shapes)).sum(1, keepdims=True) > 1)).astype(float)
    shaped = seen.any(1)
    groups = np.maximum(
        repeated_groups(frequencies, repeated) * np.outer(shaped, shaped), np.eye(len(shaped))
    )
    scaled = np.nan_to_num(shapes) / np.where(shaped[:, None], peaks(shapes), 1)
    template = Template(frequencies, unit(scaled * seen, seen), seen, index, groups, repeated, 2)
    width = groups.sum(1).max()
    if nominal is not None:
        width = max(width, repeated_groups(nominal[0], repeated).sum(1)[template.pair(*nominal)].max())
    return template.replace(width=int(width))


def _relative_std(modes: MeasuredModes, other: MeasuredModes) -> tuple[np.ndarray, np.ndarray | None]:
    """Shares of each frequency and of each shape's peak. What one state lacks is taken from the other."""
    if modes.frequency_std is not None:
        frequency = modes.frequency_std / modes.frequencies
    elif other.frequency_std is not None:
        nearest = np.abs(np.log(modes.frequencies[:, None] / other.frequencies)).argmin(1)
        frequency = other.frequency_std[nearest] / modes.frequencies
    else:
        frequency = np.full(len(modes), ASSUMED_FREQUENCY_STD)
    if modes.shapes is None:
        return frequency, None
    if modes.shape_std is not None:
        return frequency, _share_of_peak(modes.shape_std, modes.shapes)
    typical = ASSUMED_SHAPE_STD
    if other.shapes is not None and other.shape_std is not None:
        typical = np.median(_share_of_peak(other.shape_std, other.shapes)[~np.isnan(other.shapes)])
    return frequency, np.full(modes.shapes.shape, typical)


def _share_of_peak(std: np.ndarray, shapes: np.ndarray) -> np.ndarray:
    return std / np.where(peaks(shapes) > 0, peaks(shapes), 1)
