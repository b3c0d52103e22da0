"""The one declaration of every column, unit and option, from which checks, help, metadata and docs follow."""
