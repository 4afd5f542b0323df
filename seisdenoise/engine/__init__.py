"""Plan work units and run them."""
