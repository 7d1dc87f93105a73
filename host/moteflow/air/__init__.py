"""Reaching every node through the gateway, whatever config each runs. docs/air.md explains it."""
