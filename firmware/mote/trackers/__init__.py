"""The trackers, each for any backend. Each module has `build(config, node)`, which returns the
exchange that mote.nodes.class_a drives."""
