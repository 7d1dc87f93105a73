"""Each A node filters the readings that reach it, and agrees with nobody."""
