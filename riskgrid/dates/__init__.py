"""Date arithmetic on whole arrays. A date is a count of days since 1970-01-01."""
