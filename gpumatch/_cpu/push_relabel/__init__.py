"""Push-relabel, and each way of holding its edges."""
