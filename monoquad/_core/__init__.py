"""What every stage uses: its records, its messages, the stored formats, and arithmetic."""
