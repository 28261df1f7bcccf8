"""The threads, clock and progress of one call, and how many cores it may use."""
