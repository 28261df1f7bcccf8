"""Pictures of results. Large sets are thinned, so that pictures stay quick and readable."""
