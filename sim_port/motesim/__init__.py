"""The PC port: runs the firmware on simulated hardware."""
