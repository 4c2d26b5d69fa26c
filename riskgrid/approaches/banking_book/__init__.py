"""The banking book, under any rule set."""
