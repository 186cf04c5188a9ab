"""The one table reader: CSV, TSV and Excel, as people save them."""

from phm.tables.columns import Column
from phm.tables.reading import read_table
from phm.tables.table import Table, TableOptions

__all__ = ["Column", "Table", "TableOptions", "read_table"]
