"""What-if runs, rate capability and power limits."""
