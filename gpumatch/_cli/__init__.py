"""The `gpumatch` command."""
