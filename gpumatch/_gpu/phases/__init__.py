"""The stages of Lahn and Raghvendra's phases."""
