"""What the reader's stages work out from the data: columns, usable rows, time, units, sign and counters."""
