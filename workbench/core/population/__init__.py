"""How cells of one type differ, and what that does to SOC."""
