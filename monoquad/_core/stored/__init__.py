"""What pickles hold, and how those of earlier releases are opened."""
