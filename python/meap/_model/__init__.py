"""The user's nouns: patterns, poses, measurements and results."""
