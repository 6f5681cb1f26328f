"""Spreadsheets in which people fill in results."""
