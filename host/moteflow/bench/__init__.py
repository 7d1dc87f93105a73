"""What a node costs: measured (measure.py), and foreseen without measuring (costs.py)."""
