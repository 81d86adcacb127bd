"""From paths to tables: folders, archives, encodings, separators, numbers and dates."""
