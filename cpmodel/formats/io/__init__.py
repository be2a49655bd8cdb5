"""What the formats share: files, encodings, sheets and tables, in and out."""
