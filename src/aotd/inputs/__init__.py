"""Models and bounds in the forms in which people hold them, checked and made plain."""
