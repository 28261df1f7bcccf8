"""The public functions and results: check the input once, then pass plain arrays down."""
