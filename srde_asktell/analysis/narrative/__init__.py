"""What a report says, in words and in the data of its charts."""
