"""What a table is, and the one rule that gives its columns their roles."""
