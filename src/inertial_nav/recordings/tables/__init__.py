"""CSV files and other tables of text, as people save them."""
