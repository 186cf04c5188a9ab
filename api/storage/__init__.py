"""What the service keeps: a database, and a folder of files named by their content."""
