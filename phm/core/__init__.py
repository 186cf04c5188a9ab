"""What every floor shares: errors, notes, names, text, files and executors."""
