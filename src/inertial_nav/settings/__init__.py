"""The settings schema, and the reading and writing of the files that fill it."""
