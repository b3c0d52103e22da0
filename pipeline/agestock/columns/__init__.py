"""The one declaration of every column. It drives validation, help, Parquet metadata and docs/columns.md."""
