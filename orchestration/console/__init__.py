"""What a command shows in the terminal: messages, progress and the closing summary."""
