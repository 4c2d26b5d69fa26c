"""From a job's files to checked inputs, as tasks for the grid."""
