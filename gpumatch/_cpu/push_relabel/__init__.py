"""The stages of push-relabel, for matchings and for flows."""
