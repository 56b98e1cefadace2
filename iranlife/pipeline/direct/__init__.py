"""Life tables straight from files, without a warehouse."""
