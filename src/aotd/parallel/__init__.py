"""Workers that keep state between calls: in this process, in processes of their own, or on Dask."""
