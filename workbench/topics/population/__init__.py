"""Several cells of one type, and SOC for one that was never fitted."""
