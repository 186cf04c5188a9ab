"""Pages for people. They are rendered here, and need no build step and nothing from the internet."""
