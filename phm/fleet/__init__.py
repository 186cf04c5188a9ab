"""Assets' histories and due dates."""
