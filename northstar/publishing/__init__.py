"""What leaves the database: the copy for BI tools, the dashboard and spreadsheet exports."""
