"""The stages of push-relabel."""
