"""What all tables share, whether they are text, Parquet, spreadsheets, dataframes or the properties of lines."""
