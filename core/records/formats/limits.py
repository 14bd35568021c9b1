"""Limits that stop a damaged header from exhausting memory. All lie far above real use."""

FILE_BYTES = 2 * 2**30
TEXT_BYTES = 64 * 2**20
CHANNELS = 100_000
SAMPLES = 100_000_000
RATES = 10_000
