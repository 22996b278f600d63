"""From a config to the runs and exhibits that it asks for, before any job starts."""
