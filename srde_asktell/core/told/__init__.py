"""Reading what users tell: values, constraints, and tables of results."""
