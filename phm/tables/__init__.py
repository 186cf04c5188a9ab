"""The one table reader: CSV, TSV and Excel, as people save them."""

from phm.tables.columns import Column
from phm.tables.table import Table, TableOptions, read_table

__all__ = ["Column", "Table", "TableOptions", "read_table"]
