"""Files, and all that is known of how earlier releases stored things."""
