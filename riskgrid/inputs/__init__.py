"""From files to checked tables. Every problem is collected before any is raised."""
