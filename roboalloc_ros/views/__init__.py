"""What people look at: tables, the report, markers and the panel."""
