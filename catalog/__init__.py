"""Dataset descriptors, bundled figures, downloads and file readers."""
