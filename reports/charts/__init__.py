"""Charts as SVG, drawn once for both the page and paper."""
