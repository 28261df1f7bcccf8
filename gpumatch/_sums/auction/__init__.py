"""Bertsekas's auction, for problems in which each point is in at most one pair."""
