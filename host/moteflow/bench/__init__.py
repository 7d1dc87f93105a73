"""What a node costs, as measured. node_config/work.py foresees it without measuring."""
