"""What an optimizer answers: the best result, the front and the recommendation."""
