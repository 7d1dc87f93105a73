"""Golden vectors, and their runner. They show that a runtime gives the same bits as all others."""
