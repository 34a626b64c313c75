"""What is searched for, and what was found: the problem, the table of results, and its one reader."""
