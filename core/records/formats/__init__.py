"""COMTRADE and CSV in and out."""
