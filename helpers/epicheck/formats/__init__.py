"""Reading and writing model text, review files and SBML."""
