"""The search for the least radius that admits a full matching. It knows no engine."""
