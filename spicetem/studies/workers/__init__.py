"""Running a study's points: here, in worker processes or on a cluster."""
