"""Binary readings as the support vectors of a machine trained on the sensors' positions."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from moteflow.reference.smo import rbf_kernel, train
from moteflow.site import Site
from moteflow.site.sensing import Floats

Bits = NDArray[np.bool_]


class Delivery(NamedTuple):
    bits: Bits  # as the receivers have them
    support_vectors: int  # 0 where the plain bitmap was sent


def scaled_to_unit(places: Floats) -> Floats:
    """Each coordinate from -1 to 1."""
    low, high = places.min(axis=0), places.max(axis=0)
    return (2 * places - low - high) / np.where(high > low, high - low, 1.0)


def support_vectors(kernel: Floats, bits: Bits, penalty: float) -> Bits:
    """Which readings to send. Where all agree, the first stands for them."""
    if bits.all() or not bits.any():
        return np.arange(len(bits)) == 0
    return train(kernel, 2.0 * bits - 1, penalty)[0] != 0


def rebuilt(kernel: Floats, sent: Bits, sent_bits: Bits, penalty: float) -> Bits:
    """Retrain on the support vectors and predict the other readings. Theirs are kept as sent."""
    if len(sent_bits) == 1:
        return np.full(len(sent), sent_bits[0])
    coefficients, bias = train(kernel[np.ix_(sent, sent)], 2.0 * sent_bits - 1, penalty)
    bits = kernel[:, sent] @ coefficients + bias > 0
    bits[sent] = sent_bits
    return bits


def support_vector_cost_bits(vectors: int, sensors: int) -> int:
    """An index and a label for each."""
    return vectors * (math.ceil(math.log2(sensors)) + 1)


class Compressor:
    """The way from the node that gathers a site's shadow readings to those that receive them."""

    def __init__(self, site: Site) -> None:
        self._settings = site.tracker
        self.sensors = np.flatnonzero([sensor.binary for sensor in site.sensors])
        places = np.array([site.sensors[i].position[:2] for i in self.sensors] or [(0.0, 0.0)])
        self._places = tuple(map(tuple, scaled_to_unit(places).tolist()))

    def delivered(self, heard: Bits, bits: Bits) -> Delivery:
        """`heard` marks the shadow sensors that `bits` come from."""
        settings = self._settings
        if settings.encoding == "bitmap" or not len(bits):
            return Delivery(bits, 0)
        places = tuple(place for place, is_heard in zip(self._places, heard) if is_heard)
        by_svm = _by_svm(places, tuple(bits.tolist()), settings.svm_c, settings.svm_gamma)
        cost_bits = support_vector_cost_bits(by_svm.support_vectors, len(self.sensors))
        too_long = settings.encoding == "shortest" and cost_bits >= len(self.sensors)
        # In the default form the sender rebuilds the readings itself, as a check.
        inexact = settings.form == "default" and (by_svm.bits != bits).any()
        return Delivery(bits, 0) if too_long or inexact else by_svm


@lru_cache(maxsize=4096)
def _by_svm(places: tuple, pattern: tuple[bool, ...], penalty: float, gamma: float) -> Delivery:
    kernel, bits = rbf_kernel(np.array(places), gamma), np.array(pattern)
    sent = support_vectors(kernel, bits, penalty)
    return Delivery(rebuilt(kernel, sent, bits[sent], penalty), int(sent.sum()))
