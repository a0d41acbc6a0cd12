"""Tables of groups, such as papers with their authors, in which all members are linked."""
