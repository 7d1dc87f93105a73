"""A backend of plain float loops, as one would write them by hand: the peer in the benchmark.

It takes the same steps as mote.fixed, with lists, local names and the `math` module.
"""
