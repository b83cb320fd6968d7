"""What campaigns and sweeps share: many runs, spread over workers, kept in a journal and summed up as rows."""
