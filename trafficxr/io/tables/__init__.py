"""From a file or a DataFrame to typed columns, whatever the columns mean."""
