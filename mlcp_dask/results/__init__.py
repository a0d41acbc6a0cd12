"""What an analysis gives: the types, their files and their wording."""
