"""Evaluating trials by running a program, each in a folder of its own."""
