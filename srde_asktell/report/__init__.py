"""A report as one HTML page. It only draws: `analysis` decides what there is to say."""
