"""Demography: frames in, frames out. Nothing here reads a file or a database."""
