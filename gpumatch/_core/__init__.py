"""What every layer shares: data layouts, and the interfaces of back ends and problems."""
