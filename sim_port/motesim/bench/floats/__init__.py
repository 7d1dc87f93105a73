"""The benchmark's room as plain float loops, as one would write them by hand: the kernels' peer.

It takes the same steps as mote.backends.fixed, and has only the parts that this one site uses.
"""
