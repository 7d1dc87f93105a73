"""What a Mote needs to boot from main.py, and so to be updated over the air. For CPython alone."""
