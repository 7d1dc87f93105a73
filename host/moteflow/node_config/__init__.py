"""Turns a site into the small integer config of each node. All that needs floats happens here."""

from moteflow.node_config.build import NetworkConfig, build_network_config

__all__ = ["NetworkConfig", "build_network_config"]
