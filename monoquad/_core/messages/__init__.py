"""What the user is told: the exceptions, and the text of each status."""
