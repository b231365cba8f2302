"""Writing books and valuations, as text, Parquet or a workbook."""
