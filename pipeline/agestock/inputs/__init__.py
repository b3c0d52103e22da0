"""From files to checked rows: `formats` gives cells, the modules here give columns, and `checks` gives arrays."""
