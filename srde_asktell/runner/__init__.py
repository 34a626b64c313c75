"""`minimize`: its loop, its pools of workers, and what a failure means."""
