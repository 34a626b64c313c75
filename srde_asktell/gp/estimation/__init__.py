"""The model behind every answer. It is a function of the results alone, whatever search found them.

A *reading* is one number that was measured, a *site* is a setting with all its readings, and a *response* is
an objective or a constraint as a function of the setting.
"""
