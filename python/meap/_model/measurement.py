"""What the analyser recorded for one antenna."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from itertools import islice
from types import MappingProxyType
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from meap._base.checks import Complexes, Reals, check_shape, complexes, frozen, real, refrozen
from meap._base.frequencies import describe_band, frequency_axis
from meap._base.limits import MAX_PROBES
from meap._base.pickles import public
from meap._base.probes import probe_indices, probe_key, respelled
from meap._errors import InputError
from meap._io.digest import Stamp
from meap._model.pose import Pose

# The metadata that marks data from the simulator or the simulated bench.
SIMULATED = {"simulated": "yes"}


def probe_labels(probes: Iterable[object]) -> tuple[str, ...]:
    """The labels as text, each of them once."""
    if not isinstance(probes, Iterable):
        raise InputError(f"probes must be a list of labels, not {probes!r}")
    labels = tuple(str(probe).strip() for probe in islice(probes, MAX_PROBES + 1))
    if not 0 < len(labels) <= MAX_PROBES:
        raise InputError(f"there must be at least one probe, and the limit is {MAX_PROBES}")
    probe_indices(labels)
    return labels


def is_simulated(metadata: Mapping[str, str]) -> bool:
    """Whether the metadata say so, or name one of meap's simulated analysers or rooms."""
    # The first release's files have no mark but the instrument's name.
    instrument = str(metadata.get("instrument", "")).lower()
    marked = SIMULATED.items() <= metadata.items()
    return marked or "simulated" in instrument or instrument == "meap simulation"


class _Stamped:
    """Data that may know their file. A pickle does not: it may be opened on another computer."""

    _stamp: ClassVar[Stamp | None] = None

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_stamp"}


@public
class Measurement(_Stamped):
    """One antenna in one pose, heard by labelled probes. Port 1 is the antenna.

    Attributes:
        frequencies: (F,) in hertz.
        probes: The labels, by which probes are matched between files.
        s21: (F, probes).
        s11: (F, probes), or None if it was not recorded. One value for each frequency is repeated.
        reference_impedance: That of the analyser's ports, in ohms.
        metadata: Text stored with the data, such as the instrument and its settings.
        source: The file it was read from, if any.
    """

    # By a probe's key, its label with the words that followed it in its file's name.
    _long_labels: Mapping[str, str] = MappingProxyType({})

    def __init__(
        self,
        frequencies: ArrayLike,
        probes: Iterable[object],
        s21: ArrayLike,
        s11: ArrayLike | None = None,
        *,
        reference_impedance: float = 50.0,
        metadata: Mapping[str, str] | None = None,
        source: str | None = None,
    ) -> None:
        self.frequencies = frozen(frequency_axis(frequencies))
        self.probes = probe_labels(probes)
        self.s21 = frozen(complexes(s21, "s21"))
        check_shape(self.s21, "s21", len(self.frequencies), len(self.probes))
        self.s11: Complexes | None = None
        if s11 is not None:
            reflection = frozen(complexes(s11, "s11"))
            if reflection.shape == self.frequencies.shape:
                reflection = np.broadcast_to(reflection[:, None], self.s21.shape)
            check_shape(reflection, "s11", *self.s21.shape)
            self.s11 = reflection
        self.reference_impedance = real(reference_impedance, "reference_impedance")
        if self.reference_impedance <= 0:
            raise InputError(f"reference_impedance must be positive, not {reference_impedance}")
        self.metadata = dict(metadata or {})
        self.source = source

    @property
    def simulated(self) -> bool:
        """Whether the metadata says that meap's simulator or simulated bench made these data."""
        return is_simulated(self.metadata)

    def voltages(self) -> Complexes:
        """(F, probes) probe voltages for 1 A of feed current, in units of 50 V.

        On a 50 Ω analyser that is S21/(1 − S11). A missing S11 is taken as 0, a perfect match.
        """
        scale = self.reference_impedance / 50
        return scale * (self.s21 if self.s11 is None else self.s21 / self._current(self.s11))

    def impedance(self) -> Complexes | None:
        """(F,) feed impedance in ohms, from S11 averaged over the probes; None without S11."""
        if self.s11 is None:
            return None
        s11 = self.s11.mean(axis=1)
        impedance: Complexes = self.reference_impedance * (1 + s11) / self._current(s11)
        return impedance

    def _spelled_as(self, known: Collection[str]) -> list[str]:
        """The probes' labels, as the `known` ones spell them."""
        if not self._long_labels:
            return respelled(self.probes, known)
        keys = set(map(probe_key, known))
        long = (self._long_labels.get(probe_key(label), label) for label in self.probes)
        pairs = zip(long, self.probes, strict=True)
        return respelled([full if probe_key(full) in keys else own for full, own in pairs], known)

    def _current(self, s11: Complexes) -> Complexes:
        if np.any(s11 == 1):
            raise InputError(
                f"{self.source or 'measurement'}: S11 is exactly 1, an open circuit, so no current "
                "feeds the antenna; check that it is connected to port 1"
            )
        return 1 - s11

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(refrozen(state))

    def __repr__(self) -> str:
        return f"<Measurement: {len(self.probes)} probes, {describe_band(self.frequencies)}>"


@public
@dataclass(frozen=True)
class PosedMeasurements(_Stamped):
    """One antenna measured in several known poses. Its pattern comes out in its own frame.

    Attributes:
        poses: The antenna's pose in each measurement.
        measurements: One for each pose.
        source: The file it was read from, if any.
    """

    poses: tuple[Pose, ...]
    measurements: tuple[Measurement, ...]
    source: str | None = None

    def __post_init__(self) -> None:
        if not self.poses or len(self.poses) != len(self.measurements):
            raise InputError(
                f"each pose needs one measurement, but there are {len(self.poses)} poses and "
                f"{len(self.measurements)} measurements"
            )
        for name, kind in (("poses", Pose), ("measurements", Measurement)):
            if not all(isinstance(item, kind) for item in getattr(self, name)):
                raise InputError(f"each of the {name} must be a meap.{kind.__name__}")
            object.__setattr__(self, name, tuple(getattr(self, name)))

    @property
    def frequencies(self) -> Reals:
        """(F,) in hertz. Every pose needs the same ones."""
        return self.measurements[0].frequencies

    @property
    def simulated(self) -> bool:
        """Whether any of the measurements is simulated."""
        return any(measurement.simulated for measurement in self.measurements)

    @property
    def probes(self) -> tuple[str, ...]:
        """The labels of the probes that heard any of the poses."""
        heard = (label for measurement in self.measurements for label in measurement.probes)
        return tuple({probe_key(label): label for label in heard}.values())
