"""The built-in trackers, as the host sees them. They register as those of a plug-in do."""

from moteflow.trackers import quantized, parametric, flow, mixture, svm  # noqa: F401, I001
