"""Trials and results in the files that people work in: CSV files and Excel workbooks."""
