"""Makes a worker that was spawned, and so inherits nothing, look like one that was forked.

The worker imports the user's modules, which gives it its own connections and libraries. Then it takes the
caller's values of the globals that the objective can reach, and last it runs the initializer.
"""
