"""Many agents against each other under many conditions, with tables and plots."""
