"""The matching engines. They reach the hardware only through a `Backend`."""
