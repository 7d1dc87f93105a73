"""Measures one node. `record` tapes all that the node takes in while its network runs. The other
modules play the tape to that node alone, so that nothing of the simulator is measured with it."""
