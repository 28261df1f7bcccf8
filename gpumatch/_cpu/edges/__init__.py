"""The ways of holding the edges, and the search along them that both engines use."""
