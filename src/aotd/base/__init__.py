"""What everything else stands on: the array layout, checks of arguments, and files."""
