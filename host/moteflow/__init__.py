"""Track a target with a few ESP32 motes and no server. The public API is in moteflow.api."""
