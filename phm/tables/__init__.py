"""The one table reader: CSV, TSV and Excel, as people save them, and pandas DataFrames."""

from phm.tables.columns import Column
from phm.tables.notes import note_table
from phm.tables.reading import read_table
from phm.tables.sources import TableSource
from phm.tables.table import Table, TableOptions

__all__ = ["Column", "Table", "TableOptions", "TableSource", "note_table", "read_table"]
