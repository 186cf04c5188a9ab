"""Speed, memory and accuracy, each beside a baseline in the same run. Run them on an idle machine."""
