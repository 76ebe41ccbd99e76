"""What users give: the error that is theirs to fix, and one reader for each syntax."""
