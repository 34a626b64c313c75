"""Gaussian processes: points and values in, predictions out. They know nothing of evolution.

`quick` is the search's, which has milliseconds for a trial. `bayesian` is behind every answer, and has honest
intervals. The modules beside them serve both.

A *reading* is one number that was measured, and a *site* is a setting with all its readings.
"""
