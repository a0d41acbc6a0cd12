"""Whole runs, from an input to a folder with tables, figures and a report."""
