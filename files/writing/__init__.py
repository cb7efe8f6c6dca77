"""Writes rows as CSV, Parquet or GeoJSON."""
