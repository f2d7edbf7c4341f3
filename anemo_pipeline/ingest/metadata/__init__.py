"""What a site's IEA Task 43 files say, and how it applies to one table."""
