"""The words that stand for no value, in a table's cell or in a request made from one."""

# As spreadsheets and statistics programs write them, in lower case.
MISSING = frozenset({"", "-", "\u2013", "na", "n/a", "#n/a", "nan", "null", "none"})
