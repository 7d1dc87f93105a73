"""Frames, authentication, the step schedule, membership, and the exchanges built on them."""
