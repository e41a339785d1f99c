"""Tables: from text, a workbook or Parquet to numbers and labels."""
