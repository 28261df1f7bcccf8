"""Pairs two sets afresh, with short pairs and none beyond a radius. It runs on any back end."""
