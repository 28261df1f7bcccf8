"""Distance: its one definition, the globe, turned frames, and the scaling of sums."""
