"""Variants of motesim.run that watch or disturb the network, and add to the motes' counters."""
