"""The three classes of node. They do no I/O: frames, readings and the time go in, and frames,
estimates and the next deadline come out."""
