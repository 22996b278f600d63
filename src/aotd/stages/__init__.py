"""A worker's stages, and what is measured on them."""
