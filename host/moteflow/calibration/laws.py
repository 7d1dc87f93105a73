"""The sensor kinds, under the name by which the calibrate command asks for them."""

from moteflow.plugins import KINDS

LAWS = KINDS
