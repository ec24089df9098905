"""Whether a calibration still holds, from its first reference measured again."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from meap._base.checks import Complexes, Integers, Reals, decibels
from meap._base.frequencies import wavenumbers
from meap._base.pickles import public
from meap._calibration import blocks
from meap._calibration.conditions import changed_conditions
from meap._calibration.messages import listed
from meap._calibration.reconstruct.observations import _frequency_rows, _probe_columns
from meap._calibration.record import Record
from meap._core import calibration as core
from meap._errors import InputError, warn
from meap._model.measurement import Measurement
from meap.linalg import lstsq

# A change of the room below −30 dB costs little accuracy.
_HARMLESS = 1e-3
# One probe has changed if it has by −27 dB, and its residual is this many times the others'.
_HARMLESS_ON_A_PROBE, _STANDS_OUT = 2e-3, 10
# The channel predicts the effect of a move to within this many times its leave-one-out error. See
# studies/verify.py.
_MOVE_ERROR, _MOVE_ERROR_AS_DECLARED = 4, 10
# Of that effect, at most this share is not a combination of the references' voltages.
_UNSPANNED = 0.003
# Two settings of a pose differ by more than this many standard deviations of one axis once in 10⁴
# times: √(2χ²), for three degrees of freedom.
_SCATTER = 6.5
# Data that differ by this share of their power are not of the same antenna, pose and room.
_UNRELATED = 0.2
_MOST_FREQUENCIES = 201
_UNKNOWNS, _FOLDS = 7, 4

_Chosen = NDArray[np.bool_]


@public
@dataclass(frozen=True)
class Verification:
    """Whether a room still holds. It is true if it does, and prints as one line.

    Attributes:
        holds: The calibration may go on being used.
        change_db: The power of the room's change over that of the voltages. Noise and what
            remounting explains are taken out.
        expected_error_db: The error with which the calibration now knows the room, which is its
            leave-one-out error and the change together. Expect no better of a pattern.
        changed_probes: The labels of single probes that have changed while the others have not.
        turn_deg: How far the reference is turned from its first pose, in degrees.
        shift_m: How far it is moved from there, in metres.
        message: The verdict in words.
    """

    holds: bool
    change_db: float
    expected_error_db: float
    changed_probes: tuple[str, ...]
    turn_deg: float
    shift_m: float
    message: str

    def __bool__(self) -> bool:
        return self.holds

    def __str__(self) -> str:
        return self.message


class _Stored(NamedTuple):
    """What the calibration holds, at F frequencies and P probes. Powers are relative."""

    channel: Complexes
    coefficients: Complexes
    voltages: Complexes
    """(F, references, P)."""
    leave_one_out: float
    noise: Reals
    """(F,) the receiver's noise on one voltage."""
    probe_noise: Reals
    """(P,) each probe's share of it, about 1."""
    scatter: float
    """The error that the references' poses made, where they were taken as declared."""


class _Remount(NamedTuple):
    turn: Reals
    shift: Reals
    cable_phase: float
    explained: Complexes
    residuals: Complexes
    """(P, F), as is `explained`."""


def verify(
    record: Record, rooms: Callable[[Integers], list[core.FrequencyCalibration]], data: Measurement
) -> Verification:
    source = data.source or "the measurement"
    rows = _frequency_rows(data, record)
    own = np.argsort(rows)[blocks.sample(len(rows), record.bytes_each, _MOST_FREQUENCIES)]
    rows, (columns, probes) = rows[own], _probe_columns(data, record)
    if len(rows) * len(probes) < _UNKNOWNS:
        raise InputError(
            f"{source}: {len(rows) * len(probes)} voltages are too few to tell a remounted "
            "antenna from a changed room; measure more probes or frequencies"
        )
    if len(probes) < len(record.probes):
        absent = [label for index, label in enumerate(record.probes) if index not in probes]
        warn(f"{source} lacks {listed('probe', absent)}, of which nothing can be said.")
    stored = _stored(rooms(rows), probes, record.self_calibrated)
    s21 = data.s21[own][:, columns]
    if record.leakage is not None:
        s21 = s21 - record.leakage[rows][:, probes]
    s21 = s21 * data.reference_impedance / 50
    s11 = None if data.s11 is None else data.s11[own][:, columns]
    if s11 is None:
        warn(f"{source} has no S11, so a change of level common to all probes cannot be seen.")
    elif np.any(s11 == 1):
        data.voltages()  # which names the open circuit
    k = wavenumbers(record.frequencies[rows])

    used = np.ones(len(probes), bool)
    while True:
        found = _without_level(_fit(k, stored, s21, s11, used), stored, used, record)
        moved = _power(found.explained[used])
        factor = _MOVE_ERROR if record.self_calibrated else _MOVE_ERROR_AS_DECLARED
        # A fit that has run far away must not excuse itself.
        unseen = min(min(factor * stored.leave_one_out, 0.3) * moved, stored.leave_one_out)
        noise = min(2 * float(stored.noise.mean()), _white(found.residuals[used]))
        odd = _odd_probe(found.residuals, stored, used, noise, unseen)
        if odd is None or (~used).sum() >= max(1, len(used) // 4):
            break
        used[odd] = False

    fitted = 1 - _UNKNOWNS / (2 * found.residuals[used].size)
    change, of_others = (
        max(_power(residuals) / fitted - noise, noise / 10, 1e-10)
        for residuals in (found.residuals, found.residuals[used])
    )
    changed = tuple(record.probes[index] for index in probes[~used])
    turn_deg, shift = (
        float(np.degrees(np.linalg.norm(found.turn))),
        float(np.linalg.norm(found.shift)),
    )
    differences = changed_conditions([data], record.conditions)
    # Noise that is taken out leaves its own fluctuation, of which three standard deviations pass.
    limit = _HARMLESS + unseen + 3 * noise / np.sqrt(found.residuals.size)
    changed_room = of_others > limit
    foreign = _foreign(found, stored, used) if unseen > _HARMLESS / 2 else None
    # That test is the keener one, but is blind to the antenna and its level.
    if foreign is not None and of_others < _STANDS_OUT * limit:
        limit += min(0, _UNSPANNED * moved - unseen)
        change = max(foreign - noise, noise / 10, 1e-10) + max(0, change - of_others)
        changed_room = foreign - noise > limit or (
            changed_room and _level(found, stored, used) ** 2 > unseen
        )
    expected_db = float(decibels(min(1, stored.leave_one_out + change)))
    expect = f"expect errors of {expected_db:.0f} dB at best"

    reason = None
    if of_others > _UNRELATED or moved > 1:
        reason = _unrelated(record, stored, s21 if s11 is None else s21 / (1 - s11))
    elif changed_room:
        most = f", most on {listed('probe', changed)}" if changed else ""
        reason = (
            f"the room has changed by {decibels(change):.0f} dB{most}, so {expect}. Put back what "
            "has moved, or calibrate again"
        )
    elif changed:
        one = len(changed) == 1
        reason = (
            f"{listed('probe', changed)} {'has' if one else 'have'} changed and the others have "
            f"not, so {expect}. Check {'its' if one else 'their'} cabling, or leave "
            f"{'it' if one else 'them'} out of measurements"
        )
    elif moved > _HARMLESS and _beyond_scatter(record, stored, found, moved, k):
        expected_db = float(decibels(min(1, stored.leave_one_out + change + moved)))
        reason = (
            f"the room is unchanged, but the reference is {turn_deg:.0f}° and {1000 * shift:.0f} "
            f"mm from its first pose, beyond the campaign's scatter. Set it again; if the mount "
            f"itself has moved, expect errors of {expected_db:.0f} dB"
        )
    elif differences:
        reason = f"{differences[0].message[0].lower()}{str(differences[0])[1:-1]}"
    blind = f" With this calibration, a change under {decibels(limit):.0f} dB cannot be seen."
    message = (
        f"Yes: the room still holds. It differs by {decibels(change):.0f} dB; "
        f"{expect}.{blind * bool(limit > 2 * _HARMLESS)}"
    )
    return Verification(
        reason is None,
        float(decibels(change)),
        expected_db,
        changed,
        turn_deg,
        shift,
        message if reason is None else f"No: {reason}.",
    )


def _stored(rooms: list[core.FrequencyCalibration], probes: Integers, learned: bool) -> _Stored:
    arrays = core.pack(rooms, references=True, health=True, factors=True, compact=True, svd=False)
    voltages = arrays["references/voltages"][:, :, probes]
    power = np.mean(np.abs(voltages) ** 2, axis=2)
    errors = arrays["health/noise"] * power.mean(axis=1) / power[:, 0]
    coherent = np.array([room.coherent_share() for room in rooms])
    noise = errors * (1 - coherent)
    if not learned and coherent.mean() > 0.5:
        # The poses' errors hide the receiver's noise, and must not be allowed to hide a change.
        noise = np.minimum(noise, _HARMLESS / 2)
    return _Stored(
        np.array([room.channel()[probes] for room in rooms]),
        np.array([room.first_reference() for room in rooms]),
        voltages,
        float(arrays["health/leave_one_out"].mean()),
        noise,
        arrays["factors/probe_noise"].mean(axis=0)[probes],
        float(errors.mean()),
    )


def _fit(
    k: Reals, stored: _Stored, s21: Complexes, s11: Complexes | None, used: _Chosen
) -> _Remount:
    before = stored.voltages[:, 0]

    def fit(s21: Complexes, s11: Complexes) -> _Remount:
        band = zip(k, stored.channel, stored.coefficients, before, s21, s11, strict=True)
        return _Remount(*core.fit_remount(list(band), used.astype(float)))

    if s11 is not None:
        return fit(s21, s11)
    # The feed current is unknown, so it is fitted at each frequency, in turn with the move.
    level, expected = np.sqrt(np.mean(np.abs(before) ** 2, axis=1, keepdims=True)), before
    for _ in range(4):
        overlap = np.vecdot(expected[:, used], s21[:, used])
        current = overlap / np.vecdot(expected[:, used], expected[:, used])
        found = fit(s21 / np.where(current == 0, 1, current)[:, None], np.zeros_like(s21))
        expected = before + level * found.explained.T
    return found


def _without_level(found: _Remount, stored: _Stored, used: _Chosen, record: Record) -> _Remount:
    """Takes out a change of level, as far as the references' own levels were scattered."""
    if "spreads" not in record.learned:
        return found
    most = 3 * record.learned["spreads"][4]
    level = np.clip(_level(found, stored, used), -most, most)
    return found._replace(residuals=found.residuals - level * _relative(stored)[:, :, 0])


def _level(found: _Remount, stored: _Stored, used: _Chosen) -> float:
    """The relative change of amplitude that is common to the probes' residuals."""
    before = _relative(stored)[used, :, 0]
    return float(np.mean(before.conj() * found.residuals[used]).real) / _power(before)


def _relative(stored: _Stored) -> Complexes:
    """(P, F, references) voltages, over the RMS of the first reference's."""
    level = np.sqrt(np.mean(np.abs(stored.voltages[:, 0]) ** 2, axis=1))
    relative: Complexes = stored.voltages.transpose(2, 0, 1) / level[:, None]
    return relative


def _power(values: Complexes) -> float:
    return float(np.mean(np.abs(values) ** 2))


def _white(residuals: Complexes) -> float:
    """The most noise that (P, F) residuals can hold: noise shares nothing with its neighbour."""
    pairs = residuals.shape[1] - 1
    power = np.mean(np.abs(residuals) ** 2, axis=1)
    if pairs < 8:
        return float(power.mean())
    shared = np.abs(np.vecdot(residuals[:, :-1], residuals[:, 1:]) / pairs) ** 2
    # By chance, noise gives power²/pairs on average.
    return float(np.mean(power - np.sqrt(np.maximum(0, shared - 2 * power**2 / pairs))))


def _odd_probe(
    residuals: Complexes, stored: _Stored, used: _Chosen, noise: float, unseen: float
) -> int | None:
    """The probe in use whose change stands out from all the others', if there is one."""
    if used.sum() < 3:
        return None
    heard = np.mean(np.abs(stored.voltages) ** 2, axis=1)
    strength = np.mean(heard / heard.mean(axis=1, keepdims=True), axis=0)
    errors = np.mean(np.abs(residuals) ** 2, axis=1)
    floor = noise * np.maximum(stored.probe_noise, 1)
    excess = np.where(used, errors - floor, 0)
    # The mean of F values of noise scatters by 1/√F of itself, and has a long tail if F is small.
    count = residuals.shape[1]
    usual = np.maximum(np.median(excess[used]), floor * (1 / np.sqrt(count) + 1 / count) / 2)
    odd = (excess > _STANDS_OUT * (1 + 1 / count) * usual) & (
        excess > (_HARMLESS_ON_A_PROBE + unseen) * strength
    )
    return int(np.where(odd, excess, 0).argmax()) if odd.any() else None


def _foreign(found: _Remount, stored: _Stored, used: _Chosen) -> float | None:
    """The power of the change that no combination of the references' own voltages gives.

    Any new pose is nearly such a combination, with the same weights across the band, and a change
    of the room is not. That needs neither the poses nor the reference's pattern. A fit's residual
    is too small, by the factor that makes it too large on probes left out, so their product is
    taken. None if the data are too few.
    """
    columns, change = _relative(stored)[used], (found.explained + found.residuals)[used]
    if len(change) < 2 * _FOLDS or change.size < 3 * columns.shape[2]:
        return None

    def residuals(fitted: _Chosen) -> Complexes:
        weights = lstsq(np.concatenate(columns[fitted]), change[fitted].ravel()).x
        left: Complexes = change - columns @ weights
        return left

    folds = np.arange(len(change)) % _FOLDS
    within, total = residuals(folds >= 0), 0.0
    for fold in range(_FOLDS):
        total += np.vdot(within[folds == fold], residuals(folds != fold)[folds == fold]).real
    return total / change.size


def _beyond_scatter(
    record: Record, stored: _Stored, found: _Remount, moved: float, k: Reals
) -> bool:
    if "spreads" not in record.learned:
        return moved > _SCATTER**2 / 3 * stored.scatter
    angle, offset, _, step, *_ = record.learned["spreads"]
    angle = np.hypot(angle, step)
    # The turn is about the room's origin, so it shifts a reference that stands off the centre.
    offset = np.hypot(offset, angle * record.degree / (2 * k.max()))
    turn, shift = np.linalg.norm([found.turn, found.shift], axis=1)
    slack = np.sqrt(_HARMLESS)
    return bool(turn > _SCATTER * angle + slack or shift > _SCATTER * offset + slack / k.max())


def _unrelated(record: Record, stored: _Stored, now: Complexes) -> str:
    """Why data have little in common with the first reference's."""
    level = np.linalg.norm(stored.voltages, axis=2)
    distance = np.mean(
        (np.linalg.norm(stored.voltages - now[:, None], axis=2) / level) ** 2, axis=0
    )
    first, best = record.references[0], int(distance.argmin())
    if best and distance[best] < _UNRELATED:
        return (
            f"this is the pose of reference {record.references[best]}, not that of {first}. Set "
            "the reference in its first pose, and verify again"
        )
    return (
        f"the data have little in common with those of reference {first}, so expect no useful "
        "pattern. Check the antenna, its pose and its cable; if they are right, calibrate again"
    )
